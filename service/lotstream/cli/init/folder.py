"""Settles which of a folder's tables is which sheet."""

import re
from pathlib import Path

from lotstream.cli.init.draft import Draft
from lotstream.cli.init.terminal import Terminal, say
from lotstream.errors import LotstreamError
from lotstream.files.cells import filled, listed
from lotstream.files.tables import KINDS, FoundTable, split_sheet, tables_in
from lotstream.settings.values import SINGLE_FILES

Sheets = tuple[str, ...]

_BOTH = ("items", "stock")
_CHOICES: dict[Sheets, str] = {
    ("items",): "the items, with their suppliers, prices or lead times",
    ("stock",): "the stock on hand",
    _BOTH: "both the items and the stock",
    ("sales",): "the lines of sales orders",
    ("purchases",): "the lines of purchase orders",
    ("history",): "a history of finished sales",
    ("forecast",): "a forecast of sales",
    ("bom",): "bills of materials",
    ("production",): "open work orders",
    ("suppliers",): "the suppliers, with what an order costs or its minimum",
    (): "none of these",
}
_HISTORY = re.compile(r"(?i)^history\.[^#]*$|#history$")
_DATED = re.compile(r"20\d\d[-_.]?\d\d[-_.]?\d\d|\d\d[-_.]\d\d[-_.]20\d\d")


def name_sheets(folder: Path | None, draft: Draft, terminal: Terminal) -> list[str]:
    """Enter the folder's tables that are new. Return what must be asked, and could not be."""
    named = _files(draft)
    folders = {_resolved(file).parent for files in named.values() for file in files}
    if folder and not folder.is_dir():
        raise LotstreamError(f"{folder} is no folder; name a file with a flag such as --stock")
    if folder and folders and draft.settings().known and folder.resolve() not in folders:
        raise LotstreamError(f"{draft.path} is for other sheets; give another --output")
    if named and not folder:
        if "folder" not in draft.settings().known:
            return []
        folder = split_sheet(next(iter(named.values()))[0])[0].parent
    unplaced = _Folder(folder or Path(), draft, terminal).place_new_tables()
    if not _files(draft):
        raise LotstreamError("\n".join(unplaced) or "no sheet was found; name them with flags")
    return unplaced


def _files(draft: Draft) -> dict[str, list[Path]]:
    settings = draft.settings()
    return {sheet: files for sheet in KINDS if (files := settings.files_of(sheet))}


def _resolved(path: Path) -> Path:
    file, tab = split_sheet(path)
    return Path(f"{file.resolve()}{f'#{tab}' if tab else ''}")


class _Folder:
    def __init__(self, folder: Path, draft: Draft, terminal: Terminal) -> None:
        self._draft, self._terminal = draft, terminal
        named = {_resolved(file) for files in _files(draft).values() for file in files}
        self._tables = [
            table
            for table in tables_in(folder, say)
            if filled(table.header) > 1 and table.path.name not in draft.known("folder")
            if named.isdisjoint([_resolved(table.path), _resolved(split_sheet(table.path)[0])])
        ]

    def place_new_tables(self) -> list[str]:
        self._draft.confirm("folder", {})
        unplaced = []
        for table in sorted(self._tables, key=_turn):
            usual, is_sure = self._guess(table)
            if self._terminal.is_asked and not is_sure:
                self._enter(table, self._ask(table, usual))
            elif usual is None:
                unplaced.append(f"{table.path} may be a sheet. If it is, name it with a flag")
            else:
                self._enter(table, usual)
        return unplaced

    def _guess(self, table: FoundTable) -> tuple[Sheets | None, bool]:
        """Return what a table is likely to hold, or None, and whether that is beyond doubt."""
        taken, others = _files(self._draft), [other for other in self._tables if other != table]
        sheet = _surely(table) or _likely(table)
        # A name such as invoices.csv does not say that the table is of sales.
        if sheet is None or (sheet == "history" and not _surely(table)):
            return None if table.by_name or table.by_headings else (), False
        # A second file of a sheet may be an older export, and must not be added unasked.
        if sheet in taken or sheet in map(_surely, others):
            return None, False
        if sheet in _BOTH and table.by_headings.keys() >= {*_BOTH}:
            (second,) = {*_BOTH} - {sheet}
            if second not in taken and not any(second in other.by_name for other in others):
                return _BOTH, False
        return (sheet,), sheet == _surely(table)

    def _ask(self, table: FoundTable, usual: Sheets | None) -> Sheets:
        question = [f"What does {table.path} hold?", f"  Its headings: {listed(table.header)}"]
        place = None if usual is None else list(_CHOICES).index(usual)
        return list(_CHOICES)[self._terminal.choose(question, list(_CHOICES.values()), place)]

    def _enter(self, table: FoundTable, sheets: Sheets) -> None:
        if not sheets:
            self._leave_out(table.path)
            return
        for sheet in sheets:
            files = [f for f in _files(self._draft).get(sheet, []) if split_sheet(f)[0].exists()]
            question = [f"Does it come beside {', '.join(map(str, files))}, or in place of that?"]
            if files and (
                sheet in SINGLE_FILES
                or self._terminal.choose(question, ["Beside", "In its place"], None)
            ):
                for file in files:
                    self._leave_out(file)
                files = []
            self._draft.add((sheet, str(file)) for file in (*files, table.path))
            say(f"{sheet}: {table.path}")
        if _DATED.search(table.path.name):
            say("  Its name has a date. Only an export that is saved under this name is read.")

    def _leave_out(self, file: Path) -> None:
        self._draft.confirm("folder", {file.name: []})
        say(f"{file} is left out.")


def _turn(table: FoundTable) -> tuple[int, bool]:
    """Put the tables that are beyond doubt first, in the order of the sheets."""
    return [*KINDS, None].index(_surely(table)), not table.by_name


def _surely(table: FoundTable) -> str | None:
    """Return the sheet on which a table's name and its headings agree."""
    if {*table.by_name} == {"sales", "history"} or _HISTORY.search(table.path.name):
        return "history"
    agreed = [sheet for sheet in table.by_name if sheet in table.by_headings]
    if len(agreed) > 1:
        agreed = [sheet for sheet in agreed if sheet in _best_by_headings(table)]
    return agreed[0] if len(agreed) == 1 else None


def _likely(table: FoundTable) -> str | None:
    """Return the sheet that its name alone suggests, or else its headings."""
    return next(
        (own[0] for own in (table.by_name, _best_by_headings(table)) if len(own) == 1), None
    )


def _best_by_headings(table: FoundTable) -> list[str]:
    most = max(table.by_headings.values(), default=0)
    return [sheet for sheet, count in table.by_headings.items() if count == most]
