"""Sites and variants: how to plan them apart, and whether all sheets do so alike."""

from collections.abc import Container

from lotstream.files.doubts import Answer, Doubt, InDoubt, Setting, answer
from lotstream.files.tables.headings import code_place, heading_of
from lotstream.files.tables.item_columns import with_column
from lotstream.files.tables.known import FileLayout
from lotstream.files.tables.left_out import OtherColumn
from lotstream.files.tables.sheets.reading import Reading


def counterpart(column: OtherColumn, layout: FileLayout) -> OtherColumn | None:
    """Return another file's column with the same heading, or else with some of the same sites."""
    letters, values = heading_of(column.name).letters, set(filter(None, column.values))
    same = [own for own in layout.others if heading_of(own.name).letters == letters]
    sites = (own for own in layout.others if own.is_site and column.is_site)
    return next(iter(same or [own for own in sites if values & {*own.values}]), None)


def kept_apart(column: OtherColumn, layout: FileLayout, layouts: list[FileLayout]) -> list[Setting]:
    """Return the settings that plan each of a column's values apart.

    There are none unless every sheet has such a column, but for the items.
    """
    is_of_items = layout.sheet == "items" and not column.is_site
    if column.is_mark or is_of_items or layout.sheet == "history":
        return []
    settings: list[Setting] = []
    for other in (other for other in layouts if other.fields):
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


def check_kept_apart(one: Reading, model: Reading) -> None:
    """Stop if a file has fewer columns for an item than another needs to keep it apart."""
    layout, counted = one.layout, one.counted
    count, needed = (len(own.fields.get("item", ())) for own in (layout, model.layout))
    if not 0 < count < needed:
        return
    codes = set(map(counted.own_codes.get, counted.items, counted.items))
    for name, code in model.counted.own_codes.items():
        if code in codes and name.count("/") - code.count("/") >= count:
            question = (
                f"the {layout.label} have the item {code!r}, which another sheet keeps apart, as "
                f"{name!r}. Give them the same columns for their item"
            )
            other = answer("match_codes", "exact", meaning="they are other items, planned alone")
            raise InDoubt(Doubt(question, {}, [*_as_in(model.layout, layout), other]))


def _as_in(model: FileLayout, layout: FileLayout) -> list[Answer]:
    """Return the answer that gives a file the other's columns for the item, if it has them all."""
    own, columns = layout.fields["item"], {column.name: column for column in model.others}
    names = list(model.fields["item"])
    place = code_place(list(map(heading_of, names)))
    for at, name in enumerate(names):
        if at == place:
            names[at] = own[code_place(list(map(heading_of, own)))]
        elif name in columns and (found := counterpart(columns[name], layout)):
            names[at] = found.name
        else:
            return []
    return [Answer(tuple(_item_settings(layout, names)), "keep them apart here too")]


def row_of_terms(name: str, code: str, rows: Container[str]) -> str:
    """Return the longest of the `rows` that is a name without a site or variant, else its code."""
    if name.count("/") - code.count("/") < 2:
        return code
    sites, _, variants = (part.strip("/") for part in f"/{name}/".partition(f"/{code}/"))
    before, after = (part.split("/") if part else [] for part in (sites, variants))
    shorter = (
        "/".join([*before[start:], code, *after[:end]])
        for start in range(len(before) + 1)
        for end in range(len(after) + 1)
    )
    return max((own for own in shorter if own != name and own in rows), key=len, default=code)
