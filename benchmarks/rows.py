"""A line of the results table."""

from pathlib import Path


def _shown(value: float, unit: str) -> str:
    return f"{value:,.0f} {unit}" if value >= 100 else f"{value:.3g} {unit}"


def compared(
    measure: str,
    ours: float,
    baseline: float,
    unit: str,
    at_least: float | None = None,
    at_most: float | None = None,
) -> str:
    ratio = ours / baseline
    target = met = ""
    if at_least:
        target, met = f"≥ {at_least:,}", "yes" if ratio >= at_least else "**no**"
    if at_most:
        target, met = f"≤ {at_most:,}", "yes" if ratio <= at_most else "**no**"
    cells = measure, _shown(ours, unit), _shown(baseline, unit), f"{ratio:,.2f}", target, met
    return f"| {' | '.join(cells)} |"


def alone(measure: str, value: float, unit: str, under: float | None = None) -> str:
    target, met = (f"< {under:,}", "yes" if value < under else "**no**") if under else ("", "")
    return f"| {measure} | {_shown(value, unit)} | | | {target} | {met} |"


def skipped(measure: str, missing: Path) -> str:
    return f"| {measure}: skipped, since {missing.name} is not beside this checkout | | | | | |"
