"""The planner's memory for a run that keeps no store, and whose ids may not fit in memory."""

import pickle
import sqlite3

from lotstream.planning.events import Event, Known
from lotstream.planning.memory import PlainMemory

_IDS_IN_MEMORY = 200_000


class ScratchMemory(PlainMemory):
    """Older ids go to a temporary file, which SQLite deletes when the process ends."""

    _db: sqlite3.Connection | None = None

    def recall(self, item: str | None, id: str) -> Known | None:
        known = self.known.get((item, id))
        if known is None and self._db:
            query = "SELECT known FROM ids WHERE id = ? AND item = ?"
            row = self._db.execute(query, (id, item or "")).fetchone()
            known = row and pickle.loads(row[0])
        return known

    def record(self, event: Event, booked: int | None = None) -> None:
        super().record(event, booked)
        if len(self.known) > _IDS_IN_MEMORY:
            if self._db is None:
                self._db = sqlite3.connect("")
                self._db.execute("CREATE TABLE ids (id, item, known, PRIMARY KEY (id, item))")
            rows = ((id, item or "", pickle.dumps(k)) for (item, id), k in self.known.items())
            with self._db:
                self._db.executemany("REPLACE INTO ids VALUES (?, ?, ?)", rows)
            self.known = {}
