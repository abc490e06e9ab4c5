"""The rows of a bill of materials, as they are passed from its file to the other sheets."""

from dataclasses import dataclass, field
from fractions import Fraction
from typing import NamedTuple

from lotstream.errors import LotstreamError


class BomRow(NamedTuple):
    parent: int
    """Its place among the `names`."""
    component: int
    per_unit: Fraction
    is_written_whole: bool
    """Whether its quantity is a whole number, before any batch and scrap."""
    first: int
    last: int


@dataclass
class BomRows:
    names: list[str] = field(default_factory=list)
    """The parents and the components. One that is counted in several units is there as often."""
    parents: list[int] = field(default_factory=list)
    """Those of the `names` that have a bill, even if it needs nothing."""
    rows: list[BomRow] = field(default_factory=list)
    kits: list[int] = field(default_factory=list)
    faults: dict[int, LotstreamError] = field(default_factory=dict)
    """For a parent, what stops the run if it is needed."""

    def convert(self, factors: list[Fraction | None], doubts: dict[int, LotstreamError]) -> None:
        """Apply the factor of each of the `names`. A doubt about a unit is its parent's fault."""
        kept = []
        for row in self.rows:
            of_parent, of_component = factors[row.parent], factors[row.component]
            if doubt := doubts.get(row.component) or doubts.get(row.parent):
                self.faults.setdefault(row.parent, doubt)
            elif of_parent or of_component:
                per_unit = row.per_unit * (of_component or 1) / (of_parent or 1)
                kept.append(row._replace(per_unit=per_unit))
            else:
                kept.append(row)
        self.rows = kept
