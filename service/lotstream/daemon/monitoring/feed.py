"""What is wrong with a nightly feed, as the store shows it.

The log of each tick, each receipt, the page and the metrics all get it from here. None of it holds
an order back, since old positions still say more than none.
"""

from collections.abc import Collection
from typing import Literal, NamedTuple, Self, get_args

from msgspec import Struct, field

from lotstream.errors import excerpt
from lotstream.messages.encode import Message
from lotstream.planning.exports import ITEM_FAULTS, ItemFault, is_old_sheet
from lotstream.planning.terms import Policy
from lotstream.planning.time import DAY, NEVER
from lotstream.settings.model import Settings
from lotstream.store.reader import Reader
from lotstream.store.store import Store

Fault = Literal["stale", "never_started", "short", "old_sheet", "unchanged"] | ItemFault
FAULTS: list[Fault] = [name for part in get_args(Fault) for name in get_args(part)]
Faults = dict[Fault, str]
"""Each fault that there is, with a sentence for people."""

OLD_TERMS = "old_terms"
"""The daemon's warning, and the metric's fault, while changed terms could not be taken."""
ONE_NIGHT = DAY // 2
"""Positions that are less than this far apart belong to one export, or correct each other."""
_KEY = "feed"
_ITEMS_NAMED = 10
_IDLE_FOR = 7 * DAY
"""An item without open lines or a forecast is taken to be retired when it is this far behind."""


class ItemCount(Struct, array_like=True):
    """A number of items, with the names of the first."""

    count: int = 0
    names: list[str] = field(default_factory=list)

    @classmethod
    def of(cls, items: Collection[str]) -> Self:
        return cls(len(items), sorted(items)[:_ITEMS_NAMED])

    def joined(self, other: "ItemCount") -> "ItemCount":
        return ItemCount(self.count + other.count, [*self.names, *other.names][:_ITEMS_NAMED])

    def fields(self) -> Message:
        return {"items": self.count, "such_as": ", ".join(self.names)}

    def __str__(self) -> str:
        more = self.count - len(self.names)
        return ", ".join(map(excerpt, self.names)) + (f" and {more:,} more" if more else "")


class NewestExport(Struct):
    as_of: int
    oldest: int
    """When its oldest sheet was saved."""
    items: int
    ignored: int = 0
    """The number of its positions that were ignored for being no later than the last."""


class FeedRecord(Struct, omit_defaults=True):
    """What the store keeps about the feed, beside the positions. No order depends on it."""

    started: int | None = None
    """When a daemon first served the store."""
    export: NewestExport | None = None
    whole_as_of: int = NEVER
    """The time of the last export of which nothing was missing."""
    sent_as_of: list[int] = field(default_factory=list)
    """The latest times that positions and forecasts from sheets have had."""
    item_faults: dict[ItemFault, tuple[int, ItemCount]] = field(default_factory=dict)
    """The latest items of each kind, with the period whose orders they bear on."""

    @classmethod
    def of(cls, reader: Reader) -> Self:
        return reader.meta(_KEY, cls) or cls()

    def save(self, store: Store) -> None:
        store.note_meta(_KEY, self)


class FeedState(NamedTuple):
    faults: Faults
    stale_items: int
    """The number of items that had no fresh position at the last workday's tick, nor since."""


def data_as_of(reader: Reader) -> int:
    """Return how old the newest data is: the time of its oldest sheet, or NEVER without any."""
    shared, export = reader.shared(), _current_export(reader, FeedRecord.of(reader))
    newest = shared.newest_position
    if shared.newest_copy > shared.newest_change:
        newest = shared.newest_change
    return min(newest, export.oldest) if export else newest


def _current_export(reader: Reader, record: FeedRecord) -> NewestExport | None:
    """Return the last export, unless positions have gone on without one."""
    export = record.export
    return export if export and reader.shared().newest_position - export.as_of < ONE_NIGHT else None


class FeedCheck:
    """Finds the faults of the nightly feed in a store."""

    def __init__(self, reader: Reader, policy: Policy, settings: Settings) -> None:
        self._reader, self._policy, self._shared = reader, policy, reader.shared()
        self._record = FeedRecord.of(reader)
        self._export = _current_export(reader, self._record)
        self._has_sheets = bool(settings.stock or settings.sales or settings.purchases)

    def state(self) -> FeedState:
        """Judge the feed by the last workday that has ticked."""
        if self._shared.now is None:
            return FeedState(self._of_the_export() | self._item_faults(NEVER), 0)
        workday = self._policy.workdays.on_or_before(self._shared.now)
        faults, stale = self._of_the_export(), self._older_than(self._policy.fresh_from(workday))
        if stale.count:
            faults["stale"] = (
                f"orders rest on old stock and lines for the items without a fresh position: "
                f"{stale}. Export and send again"
            )
        if self._has_never_started(workday):
            faults["never_started"] = (
                "no position has ever come. Check the nightly job, its prefix and the broker's ACL"
            )
        return FeedState(faults | self._item_faults(workday), stale.count)

    def after_export(self, period: int) -> Faults:
        """Judge an export that has just ended, and that counts for the orders of a period."""
        faults, export = self._of_the_export(), self._export
        if export and "short" not in faults:
            left = self._older_than(min(export.as_of, self._policy.fresh_from(period)))
            if left.count:
                faults["stale"] = (
                    f"items that the export lacks keep their last stock and lines, and may be "
                    f"ordered for: {left}. To retire one, export it until it has no open "
                    "lines or orders"
                )
        return faults | self._item_faults(period)

    def _of_the_export(self) -> Faults:
        faults: Faults = {}
        export, shared = self._export, self._shared
        calendar, workdays = self._policy.calendar, self._policy.workdays
        label = calendar.label_to_the_second
        if export and (planned := self._planned(export)) < export.items:
            faults["short"] = (
                f"of the {export.items:,} positions of the export of {label(export.as_of)}, "
                f"only {planned:,} are planned. Unless it is still being sent, send it again, "
                "and correct what is rejected"
            )
        if export and is_old_sheet(export.oldest, export.as_of, calendar, workdays):
            faults["old_sheet"] = (
                f"a sheet of the export of {label(export.as_of)} was saved at "
                f"{label(export.oldest)}. Check the job that exports it"
            )
        if shared.newest_copy > shared.newest_change:
            faults["unchanged"] = (
                f"no position has changed since {label(shared.newest_change)}, although an "
                "order was to be placed or a line has fallen due. Check that the export still runs"
            )
        return faults

    def _planned(self, export: NewestExport) -> int:
        return max(self._reader.positions_since(export.as_of) - export.ignored, 0)

    def _older_than(self, as_of: int) -> ItemCount:
        """Return the items with an older position, but not the idle ones that have left."""
        retired_before = max(self._record.whole_as_of, self._shared.newest_position - _IDLE_FOR)
        return ItemCount(*self._reader.positions_before(as_of, retired_before, _ITEMS_NAMED))

    def _has_never_started(self, workday: int) -> bool:
        """Tell whether a tick has come that should have had positions, or at least any item."""
        started = self._record.started
        if not self._shared.uses_mode_release or self._shared.newest_position > NEVER:
            return False
        if started is None or started >= self._policy.tick_time(workday):
            return False
        return self._has_sheets or not self._reader.last_row("items")

    def _item_faults(self, since: int) -> Faults:
        return {
            kind: f"{ITEM_FAULTS[kind]}: {items}"
            for kind, (period, items) in self._record.item_faults.items()
            if period >= since
        }
