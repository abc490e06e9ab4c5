"""Opens a file of demand, whatever it is."""

from functools import partial
from pathlib import Path

from lotstream.files.grid import text_grid, workbook_grid
from lotstream.files.layout import find_layout, no_layout
from lotstream.files.recording import Recording, is_recording, read_recording
from lotstream.files.table import Table, read_table
from lotstream.files.text import Note, decode, read_bytes, reading
from lotstream.files.workbook import is_workbook
from lotstream.settings.model import Settings


def read_demand(path: Path, settings: Settings, note: Note) -> Table | Recording:
    with reading(path, note) as note:
        data = read_bytes(path)
        find = partial(find_layout, settings=settings)
        if is_workbook(data):
            grid, layout = workbook_grid(data, settings.sheet, find)
        else:
            text = decode(data, settings.encoding, note)
            if is_recording(text, settings):
                return read_recording(text, settings, note)
            grid, layout = text_grid(text, settings.delimiter, find)
        if layout is None:
            raise no_layout(grid.rows, settings)
        return read_table(grid, layout, settings, note)
