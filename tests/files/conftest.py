import pytest

from lotstream.files.demand import read_demand
from lotstream.settings.model import Settings


@pytest.fixture
def read(tmp_path):
    def read(content, **settings):
        path = tmp_path / "demand"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        read.notes = []
        table = read_demand(path, Settings(**settings), read.notes.append)
        read.calendar = table.calendar.name
        return [(table.calendar.label(t), item, quantity / 1e6) for t, item, quantity in table.net]

    return read
