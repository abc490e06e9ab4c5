"""A line of the results table."""

from pathlib import Path


def _shown(value: float, unit: str) -> str:
    return f"{value:,.0f} {unit}" if value >= 100 else f"{value:.3g} {unit}"


def _verdict(value: float, at_least: float | None, at_most: float | None) -> tuple[str, str]:
    if at_least:
        return f"≥ {at_least:,}", "yes" if value >= at_least else "**no**"
    if at_most:
        return f"≤ {at_most:,}", "yes" if value <= at_most else "**no**"
    return "", ""


def compared(
    measure: str,
    ours: float,
    baseline: float,
    unit: str,
    at_least: float | None = None,
    at_most: float | None = None,
) -> str:
    ratio = ours / baseline
    target, met = _verdict(ratio, at_least, at_most)
    cells = measure, _shown(ours, unit), _shown(baseline, unit), f"{ratio:,.2f}", target, met
    return f"| {' | '.join(cells)} |"


def alone(measure: str, value: float, unit: str, under: float | None = None) -> str:
    target, met = (f"< {under:,}", "yes" if value < under else "**no**") if under else ("", "")
    return f"| {measure} | {_shown(value, unit)} | | | {target} | {met} |"


def spread(
    measure: str, values: list[float], at_least: float | None = None, at_most: float | None = None
) -> str:
    """Return the line for the range of some samples, each of which must meet the target."""
    least, most = min(values), max(values)
    target, met = _verdict(least if at_least else most, at_least, at_most)
    return f"| {measure} | {least:.3g} to {most:.3g} | | | {target} | {met} |"


def skipped(measure: str, missing: Path) -> str:
    return f"| {measure}: skipped, since {missing.name} is not beside this checkout | | | | | |"
