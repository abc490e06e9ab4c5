"""Sites and variants: how to plan them apart, and whether all sheets do so alike."""

from collections.abc import Container

from lotstream.files.doubts import Answer, Doubt, InDoubt, Setting, answer
from lotstream.files.tables.headings import code_place, heading_of
from lotstream.files.tables.item_columns import with_column
from lotstream.files.tables.known import FileLayout
from lotstream.files.tables.left_out import OtherColumn
from lotstream.files.tables.sheets.reading import Reading
from lotstream.planning.terms import names_within


def counterpart(column: OtherColumn, layout: FileLayout) -> OtherColumn | None:
    """Return another file's column with the same heading, or else with some of the same sites."""
    letters, values = heading_of(column.name).letters, set(filter(None, column.values))
    same = [own for own in layout.others if heading_of(own.name).letters == letters]
    sites = (own for own in layout.others if own.is_site and column.is_site)
    return next(iter(same or [own for own in sites if values & {*own.values}]), None)


def kept_apart(column: OtherColumn, layout: FileLayout, layouts: list[FileLayout]) -> list[Setting]:
    """Return the settings that plan each of a column's values apart.

    There are none unless every sheet has such a column, but for the items and the bill.
    """
    is_of_items = layout.sheet == "items" and not column.is_site
    if column.is_mark or is_of_items or layout.sheet in ("history", "bom"):
        return []
    settings: list[Setting] = []
    for other in (other for other in layouts if other.fields and other.sheet != "bom"):
        own = column if other is layout else counterpart(column, other)
        if own and (item := other.fields["item"]):
            settings += _item_settings(other, with_column(item, own.name))
        elif other.sheet != "items":
            return []
    return settings


def _item_settings(layout: FileLayout, names: list[str]) -> list[Setting]:
    if layout.sheet == "history":
        return [("item_column", name) for name in names]
    return [("column", f"{layout.label}.item={name}") for name in names]


def check_kept_apart(one: Reading, other: Reading) -> None:
    """Stop if one file adds up the sites or variants of an item that the other keeps apart."""
    layout, counted = one.layout, one.counted
    count, needed = (len(own.fields.get("item", ())) for own in (layout, other.layout))
    if not 0 < count < needed or layout.sheet == "bom":  # a bill holds at every site
        return
    codes = set(map(counted.own_codes.get, counted.items, counted.items))
    for name, code in other.counted.own_codes.items():
        if code in codes and name.count("/") - code.count("/") >= count:
            question = (
                f"the item {code!r} of the {layout.label} is one that another sheet keeps apart, "
                f"as {name!r}. Give them the same columns for their item"
            )
            alone = answer("match_codes", "exact", meaning="they are other items, planned alone")
            raise InDoubt(Doubt(question, {}, [*_same_item_columns(layout, other.layout), alone]))


def _same_item_columns(layout: FileLayout, other: FileLayout) -> list[Answer]:
    """Return the answer that gives a file the other's columns for the item, if it has them all."""
    own, theirs = layout.fields["item"], other.fields["item"]
    columns, names = {column.name: column for column in other.others}, []
    for place, name in enumerate(theirs):
        if place == code_place(theirs):
            names.append(own[code_place(own)])
        elif name in columns and (found := counterpart(columns[name], layout)):
            names.append(found.name)
        else:
            return []
    return [Answer(tuple(_item_settings(layout, names)), "keep them apart here too")]


def row_of_terms(name: str, code: str, rows: Container[str]) -> str:
    """Return the row that lends its terms to an item such as Lyon/bolt/red, or else its code."""
    if name.count("/") - code.count("/") < 2:
        return code
    shorter = (own for own in names_within(name) if own != name and f"/{code}/" in f"/{own}/")
    return max(filter(rows.__contains__, shorter), key=len, default=code)
