"""From curves to what `tune` prints: the cover to set, its figures, and how far to trust it."""

from collections.abc import Iterator
from fractions import Fraction
from typing import NamedTuple

from lotstream.messages.encode import Message
from lotstream.planning.time import Calendar
from lotstream.planning.units import MICRO, from_quantity, quantity_text
from lotstream.tuning.curve import COVERS, Curve, combine, halves, least_cover_reaching
from lotstream.tuning.outcome import Outcome

LEAST_ITEMS_IN_GROUP = 100
"""In smaller groups, a cover that was tuned for 0.95 gave less later on, and cost more."""


class Tuning(NamedTuple):
    """The fill rate that is asked for, and the periods on which it is scored."""

    fill_rate: Fraction
    periods: range
    calendar: Calendar

    def no_recommendation(self, problem: str) -> Message:
        """Return a result that recommends no cover, and says why."""
        return {
            "safety_cover": None,
            "target_fill_rate": self.fill_rate,
            "problem": problem,
            "curve": [],
            "holdout": None,
            "groups": [],
            "auto": None,
            "warnings": [],
        }

    def recommend(self, curves: dict[str | None, Curve]) -> Message:
        """Return the result for the curves of the groups. None stands for items without one."""
        curve, label = combine(list(curves.values())), self.calendar.label
        outcomes = curve.whole
        if outcomes[0].units == outcomes[0].unreachable_units:
            return self.no_recommendation(
                "after the warm-up there is no demand that an order could reach"
            )
        chosen = least_cover_reaching(outcomes, self.fill_rate)
        result = self.no_recommendation(f"no cover up to {quantity_text(COVERS[-1])} is enough") | {
            "items": curve.items,
            "from": label(self.periods[0]),
            "through": label(self.periods[-1]),
            "periods": len(self.periods),
            "units": from_quantity(outcomes[0].units),
            "unreachable_units": from_quantity(outcomes[0].unreachable_units),
            "curve": [self._row(outcomes, n) for n in range(len(COVERS))],
            "holdout": self._holdout(curve),
            "groups": [
                self._group(name, own, chosen) for name, own in curves.items() if name is not None
            ],
            "warnings": list(self._warnings(curve, chosen)),
        }
        if chosen is not None:
            result |= {"safety_cover": _cover(chosen), "problem": None}
        return result

    def _row(self, outcomes: list[Outcome], n: int) -> Message:
        """Return the figures of one cover, with what a point of fill rate cost since the last."""
        outcome, before, periods = outcomes[n], outcomes[max(n - 1, 0)], len(self.periods)
        has_prices = any(other.stock_value for other in outcomes)
        points, more = 100 * (outcome.fill_rate - before.fill_rate), outcome.cost - before.cost
        return {
            "safety_cover": _cover(n),
            "fill_rate": _fill_rate(outcome),
            "late_units": from_quantity(outcome.late_units),
            "average_stock": from_quantity(round(Fraction(outcome.stock, periods))),
            "stock_value": round(outcome.stock_value / periods, 2) if has_prices else None,
            "orders": outcome.orders,
            "cost": outcome.cost,
            "cost_per_point": round(more / points, 2) if min(more, points) > 0 else None,
        }

    def _holdout(self, curve: Curve) -> Message | None:
        """Tune on the first half alone, and return what that cover got in the second."""
        if not all(half[0].units for half in (curve.first_half, curve.second_half)):
            return None
        chosen = least_cover_reaching(curve.first_half, self.fill_rate)
        return {
            "from": self.calendar.label(halves(self.periods)[1][0]),
            "safety_cover": _cover(chosen),
            "fill_rate": None if chosen is None else _fill_rate(curve.second_half[chosen]),
        }

    def _group(self, name: str, curve: Curve, overall: int | None) -> Message:
        """Return a group's row. One that is too small to tune takes the `overall` cover."""
        outcomes, is_tuned = curve.whole, curve.items >= LEAST_ITEMS_IN_GROUP
        chosen = least_cover_reaching(outcomes, self.fill_rate) if is_tuned else overall
        row = {"group": name, "items": curve.items, "tuned": is_tuned, "safety_cover": None}
        figures = {} if chosen is None else self._row(outcomes, chosen)
        return row | figures | {"holdout": self._holdout(curve) if is_tuned else None}

    def _warnings(self, curve: Curve, chosen: int | None) -> Iterator[str]:
        without = least_cover_reaching(curve.without_worst_lines(), self.fill_rate)
        if without is not None and (chosen is None or 3 * COVERS[without] < 2 * COVERS[chosen]):
            lines = (
                f"{quantity_text(units)} units of {item} on {self.calendar.label(period)}"
                for item, period, units, _ in curve.worst_lines
            )
            yield (
                f"a few lines drive this answer. Without these, a cover of "
                f"{quantity_text(COVERS[without])} would do: {'; '.join(lines)}"
            )


def _cover(place: int | None) -> Fraction | int | None:
    return None if place is None else from_quantity(COVERS[place])


def _fill_rate(outcome: Outcome) -> Fraction | int:
    """Round down to six decimals, as every fill rate is."""
    return from_quantity(int(outcome.fill_rate * MICRO))
