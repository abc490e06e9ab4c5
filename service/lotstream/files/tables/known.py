"""What was made of each column of a file, and whether a person has confirmed that.

`lotstream init` writes the columns that are read into the setting `column`, and all others into
`known`. From then on, whatever is in neither stops the run.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field

from lotstream.errors import excerpt
from lotstream.files.cells import listed
from lotstream.files.errors import FileError
from lotstream.files.tables.column import Column
from lotstream.files.tables.currencies import price_currencies
from lotstream.files.tables.item_columns import code_column
from lotstream.files.tables.left_out import Holds, OtherColumn, left_out_lines, other_column
from lotstream.files.tables.sheet import Sheet

_FOUND_EACH_TIME = ("status", "stock_unit", "purchase_unit", "order_id", "priority", "none")
"""Fields that go into `known`, since `column` cannot name them, or would change what they mean."""
_MAY_BE_LEFT_OUT = {"purchases": ("supplier", "unit_price", "price_unit")}
"""These go there too, since a plan can do without them, and a price in doubt is left out."""
_SAMPLE = 1000


@dataclass
class FileLayout:
    """What was made of each column of one file."""

    sheet: str
    label: str
    """What a setting calls the file, such as sales2."""
    path: str
    fields: dict[str, list[str]] = field(default_factory=dict)
    """The columns that were read."""
    guessed: dict[str, list[str]] = field(default_factory=dict)
    """Those of the `fields` that no setting has named."""
    told: set[str] = field(default_factory=set)
    """The columns that the settings name."""
    others: list[OtherColumn] = field(default_factory=list)
    delimiter: str = ""
    """What parts its cells, if it is text."""
    is_shared: bool = False
    """Whether one table is both the items and this stock."""
    detected: dict[str, str] = field(default_factory=dict)
    """The settings that its cells have shown, such as the decimal mark."""
    currencies: set[str] = field(default_factory=set)
    """Those that it names for its prices."""


def layout_of(sheet: Sheet, units: Sequence[int] | None) -> FileLayout:
    """Account for a sheet's columns. `units` are what each row has on hand or open."""
    layout = FileLayout(sheet.name, sheet.file.label, str(sheet.file.path), detected=sheet.detected)
    layout.currencies = price_currencies(sheet)
    told = {column for name in sheet.told for column in sheet.told_columns(name)}
    chosen = {name: columns for name, columns in sheet.chosen.items() if columns and name != "none"}
    # These headings of a forecast change as time goes on.
    periods = [*chosen.pop("periods", []), *chosen.pop("totals", [])]
    layout.delimiter, layout.told = sheet.delimiter, {column.name for column in told}
    layout.fields = {name: [column.name for column in own] for name, own in chosen.items()}
    found_each_time = (*_FOUND_EACH_TIME, *_MAY_BE_LEFT_OUT.get(sheet.name, ()))
    layout.guessed = {
        name: layout.fields[name]
        for name, columns in chosen.items()
        if name not in found_each_time and told.isdisjoint(columns)
    }
    sites = {column for column in chosen.get("item", ()) if column is not code_column(sheet)}
    kinds = {*sites, *chosen.get("status", ())}
    used = {column for columns in chosen.values() for column in columns}
    named = {c for name, own in chosen.items() if name not in found_each_time for c in own}
    if not sheet.lines:  # then nothing shows what a column holds
        return layout
    for column in (column for column in sheet.columns if column not in periods):
        if column in kinds or (column not in named and (column.heading.text or column.is_filled)):
            other = other_column(column, units)
            other.is_read = column in used
            other.varies_within_item = sheet.name == "stock" and _varies(column, code_column(sheet))
            if column in kinds:
                other.holds = Holds.KINDS
            elif other.is_read or column in told:
                other.holds, other.is_settled = Holds.TEXT, True
            layout.others.append(other)
    return layout


def _varies(column: Column, items: Column) -> bool:
    """Tell whether one item has several values in a column, among the first rows."""
    rows = set(zip(items.cells[:_SAMPLE], column.cells[:_SAMPLE], strict=True))
    return len(rows) > len({item for item, _ in rows})


def new_values(column: OtherColumn, known: list[str]) -> list[str]:
    """Return a column's values that are not known. With none known, any value will do."""
    # What looked like a mark may turn out to hold quantities or dates.
    if column.holds in (Holds.NUMBERS, Holds.DATES) and {*known} <= {"", "0", "1"}:
        return []
    folded = {value.casefold() for value in known}
    return [value for value in column.values if value.casefold() not in folded] if known else []


def account_for_columns(sheet: Sheet) -> None:
    """Name what a file that stands alone has left out, and hold it to any known layout."""
    layout = layout_of(sheet, None)
    for line in left_out_lines(layout.others):
        sheet.note(line)
    check_known(layout, sheet.settings.known)


def check_known(layout: FileLayout, settings: dict[str, dict[str, list[str]]]) -> None:
    """Stop at a heading or a value that is new, if the sheet has a table under `known`."""
    if (known := settings.get(layout.sheet)) is None:
        return
    news = [
        f"the column {excerpt(name)}, which looks like its {field}"
        for field, names in layout.guessed.items()
        for name in names
    ]
    for column in layout.others:
        if column.name not in known and column.name not in layout.told:
            news.append(f"the column {column.title}")
        elif values := new_values(column, known.get(column.name, [])):
            named = ", ".join(filter(None, [listed(values), "a blank" if "" in values else ""]))
            news.append(f"{named} in the column {column.title}")
    if news:
        raise FileError(
            f"new since [known.{layout.sheet}] was written: {'; '.join(news)}. "
            "Run `lotstream init` again, and say what counts"
        )
