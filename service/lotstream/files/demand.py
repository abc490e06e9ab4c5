"""Opens a file of demand, whatever it is."""

from pathlib import Path

from lotstream.files.errors import Note, reading
from lotstream.files.recordings.recording import Recording, is_recording
from lotstream.files.source import Text
from lotstream.files.tables import Table, left_out_lines, open_content, read_table
from lotstream.settings.model import Settings


def read_demand(path: Path, settings: Settings, note: Note) -> Table | Recording:
    with reading(path, note) as note:
        content = open_content(path, settings, note)
        if isinstance(content, Text) and is_recording(content.start, settings):
            return Recording(content, settings, note)
        table = read_table(content, settings, note)
        for line in left_out_lines(table.other_columns):
            note(line)
        return table
