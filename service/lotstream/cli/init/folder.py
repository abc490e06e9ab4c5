"""Settles which of a folder's tables is which sheet."""

from pathlib import Path

from lotstream.cli.init.draft import Draft
from lotstream.cli.init.terminal import Terminal, say
from lotstream.errors import LotstreamError
from lotstream.files.cells import filled, listed
from lotstream.files.tables import KINDS, FoundTable, split_sheet, tables_in

_CHOICES: dict[tuple[str, ...], str] = {
    ("items",): "the items, with their suppliers, prices or lead times",
    ("stock",): "the stock on hand",
    ("items", "stock"): "both the items and the stock",
    ("sales",): "the lines of sales orders",
    ("purchases",): "the lines of purchase orders",
    ("history",): "a history of finished sales",
    (): "none of these",
}


def name_sheets(folder: Path | None, draft: Draft, terminal: Terminal) -> list[str]:
    """Enter the sheets that no flag has named. Return what must be asked, and could not be."""
    settings = draft.settings()
    named = {sheet: files for sheet in KINDS if (files := settings.files_of(sheet))}
    if folder and not folder.is_dir():
        raise LotstreamError(f"{folder} is no folder; name a file with a flag such as --stock")
    if named and not folder:
        return []
    folder = folder or Path()
    own = {_resolved(file) for files in named.values() for file in files}
    if named and settings.known:
        if folder.resolve() not in {file.parent for file in own}:
            raise LotstreamError(f"{draft.path} is for other sheets; give another --output")
        return []
    tables = [
        t for t in tables_in(folder, say) if filled(t.header) > 1 and _resolved(t.path) not in own
    ]
    found, unplaced = _place(tables, set(named), terminal)
    if not (found or named):
        raise LotstreamError("\n".join(unplaced) or f"{folder} has no sheet; name them with flags")
    for sheet, paths in ((sheet, found[sheet]) for sheet in KINDS if sheet in found):
        draft.add((sheet, str(path)) for path in (*named.get(sheet, ()), *paths))
        say(f"{sheet}: {', '.join(map(str, paths))}")
    return unplaced


def _resolved(path: Path) -> Path:
    file, tab = split_sheet(path)
    return Path(f"{file.resolve()}{f'#{tab}' if tab else ''}")


def _place(
    tables: list[FoundTable], named: set[str], terminal: Terminal
) -> tuple[dict[str, list[Path]], list[str]]:
    """Return the files of each sheet, and the problems with tables that may be one."""
    sure = {table.path: _surely(table) for table in tables}
    found: dict[str, list[Path]] = {}
    unplaced = []
    for table in sorted(tables, key=lambda table: (not sure[table.path], not table.by_name)):
        sheet, taken = sure[table.path], named | found.keys()
        is_alone = sheet not in named and [*sure.values()].count(sheet) == 1
        sheets = (sheet,) if sheet else _likely(table, taken)
        if sheets == ("items",) and "stock" in table.by_headings:
            has_stock = "stock" in named or any(
                "stock" in other.by_name for other in tables if other != table
            )
            sheets, is_alone = (sheets, is_alone) if has_stock else (("items", "stock"), False)
        # A second file of stock may be an older export, and must not be added unasked.
        is_safe = sheets is not None and (is_alone or not {"items", "stock"} & {*sheets} & taken)
        if sheet == "stock" and not is_alone:
            is_safe = False
        if terminal.is_asked and not (sheet and is_alone):
            sheets = _ask(table, sheets if is_safe else None, taken, terminal)
        elif not is_safe:
            unplaced.append(f"{table.path} may be a sheet. If it is, name it with a flag")
            continue
        for sheet in sheets or ():
            found.setdefault(sheet, []).append(table.path)
        if not sheets:
            say(f"{table.path} is left out.")
    return found, unplaced


def _surely(table: FoundTable) -> str | None:
    """Return the sheet on which a table's name and its headings agree."""
    if "history" in table.by_name and not {"purchases", "stock"} & {*table.by_name}:
        return "history"
    agreed = [sheet for sheet in table.by_name if sheet in table.by_headings]
    best = max(table.by_headings.values(), default=0)
    agreed = [sheet for sheet in agreed if len(agreed) == 1 or table.by_headings[sheet] == best]
    return agreed[0] if len(agreed) == 1 else None


def _likely(table: FoundTable, taken: set[str]) -> tuple[str, ...] | None:
    """Return the sheet that a table is likely to be, no sheet, or None if there is no telling."""
    best = max(table.by_headings.values(), default=0)
    fitting = [sheet for sheet, count in table.by_headings.items() if count == best]
    for sheets in (table.by_name, fitting):
        if len(sheets) == 1 and sheets[0] not in taken:
            return (sheets[0],)
    return None if table.by_headings or table.by_name else ()


def _ask(
    table: FoundTable, usual: tuple[str, ...] | None, taken: set[str], terminal: Terminal
) -> tuple[str, ...]:
    choices = [sheets for sheets in _CHOICES if "items" not in taken or "items" not in sheets]
    question = [f"What does {table.path} hold?", f"  Its headings: {listed(table.header)}"]
    place = choices.index(usual) if usual in choices else None
    return choices[terminal.choose(question, [_CHOICES[sheets] for sheets in choices], place)]
