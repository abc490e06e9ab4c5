"""What it gains to expedite for expected demand, in a firm that follows the advice."""

from collections.abc import Iterator
from pathlib import Path

from benchmarks import rig
from benchmarks.forecasts import SEASONS, SEEDS
from benchmarks.rows import skipped, spread
from lotstream import Planner

ERP = SEASONS.with_name("erp.py")
"""A firm in a closed loop on the retail sales, whose suppliers do not always oblige."""
COVER = 1.5


def expediting(folder: Path) -> Iterator[str]:
    if not ERP.exists():
        yield skipped("Expediting", ERP)
        return
    erp = rig.load_script(ERP)
    for name, bases in ("for booked sales only", {None}), ("all", {None, "expected"}):
        fill_rates, calls = zip(*(_run(erp, seed, bases) for seed in SEEDS), strict=True)
        yield spread(f"Expediting {name}: the fill rate", list(fill_rates))
        yield spread("The purchases that are expedited", list(calls))


def _run(erp, seed: int, bases: set[str | None]) -> tuple[float, int]:
    """Return the fill rate and the purchases expedited, if only those with these bases are."""
    firm, expedited = erp.Firm("linked", seed, notice="none"), set()
    act = firm.act

    def act_on_some(today: int, room, actions: list[dict]) -> None:
        actions = [a for a in actions if a["action"] != "expedite" or a.get("basis") in bases]
        expedited.update((room.item, a["id"]) for a in actions if a["action"] == "expedite")
        act(today, room, actions)

    firm.act = act_on_some
    planner = Planner(mode="release", release_at="06:30", items=firm.items, safety_cover=COVER)
    return erp.figures(firm.run(planner))["fill_rate"], len(expedited)
