"""The changes that are not yet written into the open transaction."""

from lotstream.store.backend import Backend, Changes
from lotstream.store.reader import Reader


class PendingChanges:
    def __init__(self, backend: Backend) -> None:
        self.backend = backend
        self.reader = Reader(backend)
        """This reader sees what is written, also before it is committed."""
        self.changes = Changes()
        self.row_counts = {table: self.reader.last_row(table) for table in ("journal", "orders")}
        """The rows that these tables have, with all changes that have been taken."""

    def take(self) -> Changes:
        changes, self.changes = self.changes, Changes()
        for table in self.row_counts:
            self.row_counts[table] += len(changes.rows.get(table, ()))
        return changes

    def write(self) -> None:
        self.backend.write(self.take())
