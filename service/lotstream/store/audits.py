"""The audit's part of the store: which items wait for it, and what it found."""

from collections.abc import Iterable
from dataclasses import replace

from lotstream.planning.figures import Figures, Totals
from lotstream.planning.figures.recent import recent_totals, with_day
from lotstream.store import codec
from lotstream.store.pending import PendingChanges


class Audits:
    def __init__(self, pending: PendingChanges) -> None:
        self._pending, self._reader = pending, pending.reader
        self._totals = self._reader.summary().totals
        self._opening = self._reader.opening_totals()
        self.waiting = self._reader.count("changed")
        # Only spares writes: an item that is queued twice is audited twice.
        self._queued: set[str] = set()

    def queue(self, items: Iterable[str]) -> None:
        if fresh := [item for item in items if item not in self._queued]:
            self._queued.update(fresh)
            self._pending.changes.rows["changed"] += zip(fresh)
            self.waiting += len(fresh)

    def queue_all(self) -> None:
        self.queue(self._reader.names())
        self._pending.write()

    def start_day(self, day: int) -> bool:
        """Keep the totals as they stand, if this is the day's first audit. Return whether it is."""
        if day in self._opening:
            return False
        self._opening = with_day(self._opening, day, replace(self._totals))
        self._pending.changes.rows["meta"].append(("opening_totals", codec.pack(self._opening)))
        return True

    def recent(self, today: int) -> Totals:
        return recent_totals(self._totals, self._opening, today)

    def take(self, count: int) -> list[str]:
        """Return the items that have waited longest. They leave the queue with the next write."""
        rows = self._reader.db.query("SELECT n, item FROM changed ORDER BY n LIMIT ?", count)
        items = [item for _, item in rows]
        if rows:
            self._pending.changes.audited = rows[-1][0]
        self._queued.difference_update(items)
        self.waiting -= len(items)
        return list(dict.fromkeys(items))

    def save(self, found: dict[str, Figures], actions: dict[str, int]) -> None:
        """Keep each item's figures, and the number of actions in its advice."""
        earlier: dict[str, bytes] = dict(self._pending.backend.figures(list(found)))
        rows = self._pending.changes.rows
        for item, f in found.items():
            self._totals.add(f)
            if item in earlier:
                self._totals.add(codec.unpack(earlier[item], Figures), sign=-1)
            loss = float(f.online) - float(f.optimal)
            ratio, blob = min(f.ratio, 2**62), codec.pack(f)
            rows["figures"].append((item, ratio, loss, blob, f.short_until, actions[item]))
        rows["meta"].append(("totals", codec.pack(self._totals)))
