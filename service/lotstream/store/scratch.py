"""The planner's memory for a run that keeps no store, and whose ids may not fit in memory."""

import pickle
import sqlite3

from lotstream.planning.events import Event, SeenEvent
from lotstream.planning.memory import PlainMemory

_IDS_IN_MEMORY = 200_000


class ScratchMemory(PlainMemory):
    """Older ids go to a temporary file, which SQLite deletes when it is closed."""

    def __init__(self, keeps_ids: bool = True, keeps_histories: bool = False) -> None:
        super().__init__(keeps_histories)
        self._keeps_ids = keeps_ids
        self._db: sqlite3.Connection | None = None

    def seen(self, item: str | None, id: str) -> SeenEvent | None:
        seen = self.events.get((item, id))
        if seen is None and self._db:
            query = "SELECT seen FROM ids WHERE id = ? AND item = ?"
            row = self._db.execute(query, (id, item or "")).fetchone()
            seen = row and pickle.loads(row[0])
        return seen

    def journal(self, event: Event, booked_to: int | None = None) -> None:
        if self._keeps_ids:
            super().journal(event, booked_to)
        if len(self.events) > _IDS_IN_MEMORY:
            if self._db is None:
                self._db = sqlite3.connect("", check_same_thread=False)
                self._db.execute("CREATE TABLE ids (id, item, seen, PRIMARY KEY (id, item))")
            rows = ((id, item or "", pickle.dumps(e)) for (item, id), e in self.events.items())
            with self._db:
                self._db.executemany("REPLACE INTO ids VALUES (?, ?, ?)", rows)
            self.events = {}
