"""An ERP's own import file as a template, which gets a row for each line to order.

`rows` knows the names in braces, and fills them in. `text` and `workbook` each read one kind of
file, and write it again with those rows.
"""

from pathlib import Path

from lotstream.files.errors import MB, Note, reading
from lotstream.files.source import Source
from lotstream.files.tables import is_workbook
from lotstream.files.templates.rows import OrderLine
from lotstream.files.templates.text import TextTemplate
from lotstream.files.templates.workbook import WorkbookTemplate
from lotstream.settings.model import TextSettings

__all__ = ["OrderLine", "Template", "WorkbookTemplate", "read_template"]

Template = TextTemplate | WorkbookTemplate

_LIMIT = 20 * MB


def read_template(path: Path, settings: TextSettings, note: Note) -> Template:
    with reading(path, note) as note:
        source = Source(path, _LIMIT)
        template: Template = (
            WorkbookTemplate(source)
            if is_workbook(source)
            else TextTemplate(source, settings, note)
        )
        if len(headings := template.rows.headings) > 1:
            rows = ", ".join(map(str, headings))
            note(f"the rows {rows} are copied as headings, so none may be an example of an order")
        return template
