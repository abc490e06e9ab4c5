"""Which columns of a sheet name the item, and what each row's item is called.

A site or a variant is planned apart by giving the item a second column: Lyon/bolt, or bolt/red.
"""

import re
from collections.abc import Callable

from lotstream.files.cells import code_of, item_name, value_of
from lotstream.files.doubts import InDoubt
from lotstream.files.tables.column import Column
from lotstream.files.tables.conditions import without
from lotstream.files.tables.headings import SITE, code_place, heading_of
from lotstream.files.tables.sheet import Sheet

_LIKE_AN_ITEM = re.compile(r"no$|item|part|prod|art|code|name|ref|sku")


def choose_item(sheet: Sheet, by_heading: list[Column]) -> None:
    """Give the item its column. Beside the headings, the codes of the other sheets may tell."""
    sheet.take("item", by_heading)
    codes = sheet.file.codes.elsewhere
    if "item" in sheet.told and by_heading:
        return
    if by_heading and (sheet.settings.match_codes == "exact" or not codes):
        return
    texts = [c for c in sheet.columns if c.is_filled and not c.has_written_dates]
    matching = [
        c
        for c in texts
        if 2 * len(codes.intersection(c.values)) >= min(len(c.values), len(codes) or 1)
    ]
    # Small numbers match by chance, as those of lines do.
    telling = [c for c in matching if not all(re.fullmatch(r"\d{1,3}", v) for v in c.values)]
    if by_heading:
        if telling and codes.isdisjoint(map(code_of, by_heading[0].distinct)):
            question = f"the other sheets have none of its items, but those in {telling[0].name!r}"
            raise sheet.which(f"{question}. Which is the item?", "item", [*telling, *by_heading])
    # A daemon reads the items without the other sheets, and must come to the same column.
    elif len(telling) == 1 and sheet.name != "items":
        sheet.take("item", telling)
    else:
        named = [column for column in texts if _LIKE_AN_ITEM.search(column.heading.letters)]
        likely = matching or named or [column for column in texts if not column.is_numeric]
        raise sheet.which("no column is clearly the item", "item", likely)


def code_column(sheet: Sheet) -> Column:
    """Return the column with the item's own code, and not its site or variant."""
    columns = sheet.chosen["item"]
    return columns[code_place([column.heading.text for column in columns])]


def with_column(item: list[str], added: str) -> list[str]:
    """Add a heading to the item's: first if it is a site or could pass for the code, else last."""
    passes_for_code = code_place([*item, added]) == len(item)
    is_site = SITE.search(heading_of(added).words)
    return [added, *item] if is_site or passes_for_code else [*item, added]


def item_names(
    sheet: Sheet, read: Callable[[str], str] = item_name
) -> tuple[list[str], dict[str, str]]:
    """Return each row's item, and the own code of each that has a site or a variant."""
    code = code_column(sheet)
    parts = [
        sheet.convert(
            column, read if column is code else lambda cell: value_of(cell) and read(cell)
        )
        for column in sheet.chosen["item"]
    ]
    sheet.bad.raise_any()
    codes = parts[sheet.chosen["item"].index(code)]
    if len(parts) == 1:
        return codes, {}
    rows = zip(codes, *parts, strict=True)
    joined = Column(code.number, code.name, code.heading)
    joined.extend([own and "/".join(filter(None, levels)) for own, *levels in rows])
    names = sheet.convert(joined, read)
    sheet.bad.raise_any()
    return names, {name: own for name, own in zip(names, codes, strict=True) if name != own}


def blank_item(sheet: Sheet, row: int, question: str) -> InDoubt:
    column = code_column(sheet)
    return sheet.stop(
        f"line {sheet.lines[row]}: {question}. Give every row its item, unless it is no goods",
        [column],
        without(sheet.named_by(column), "", meaning="without such rows"),
    )
