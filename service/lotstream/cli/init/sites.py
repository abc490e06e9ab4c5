"""Finds a column of sites or variants in the other sheets, and says how to plan them apart."""

from lotstream.files.doubts import Setting
from lotstream.files.tables import FileLayout, OtherColumn, code_place, heading_of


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
            settings += _item_settings(other, _in_order(item, own.name, column.is_site))
        elif other.sheet != "items":
            return []
    return settings


def _in_order(item: list[str], added: str, is_site: bool) -> list[str]:
    """Put a site before the item's code, and a variant after it if it cannot pass for the code."""
    passes_for_code = code_place(list(map(heading_of, [*item, added]))) == len(item)
    return [added, *item] if is_site or passes_for_code else [*item, added]


def _item_settings(layout: FileLayout, names: list[str]) -> list[Setting]:
    if layout.sheet == "history":
        return [("item_column", name) for name in names]
    return [("column", f"{layout.label}.item={name}") for name in names]
