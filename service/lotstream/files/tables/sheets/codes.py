"""Checks that the sheets spell each item's code alike. A spreadsheet turns 007 into 7."""

from collections import defaultdict
from collections.abc import Collection, Mapping

from lotstream.errors import LotstreamError
from lotstream.files.cells import listed

_ENOUGH_TO_TELL = 10


def match_codes(codes: Mapping[str, Collection[str]], setting: str | None) -> dict[str, str]:
    """Return the codes to respell, given those of each sheet. The first sheet's spelling holds.

    `setting` is match_codes. Without it, codes that match only loosely stop the run.
    """
    sheets = {name: set(found) for name, found in codes.items() if found}
    respelled: dict[str, str] = {}
    for code, sheet, twin, other in () if setting == "exact" else _twins(sheets):
        if setting is None:
            raise LotstreamError(
                f"the {sheet} have the item {code!r}, and the {other} have {twin!r}. "
                "These match only without their leading zeros or case.\n"
                "Export it again, or settle it with one of:\n"
                "  --match-codes loose  # they are one item\n"
                "  --match-codes exact  # they are two"
            )
        respelled[code] = twin
    known = sheets.get("items", set())
    for name, found in sheets.items() if setting != "exact" else ():
        is_apart = known.isdisjoint(found) and respelled.keys().isdisjoint(found)
        if is_apart and min(len(known), len(found)) >= _ENOUGH_TO_TELL:
            raise LotstreamError(
                f"no item of the {name}, such as {listed(sorted(found)[:3])}, is among the items, "
                f"such as {listed(sorted(known)[:3])}.\nSettle it with one of:\n"
                f"  --column {name}.item=HEADING  # another column has the codes\n"
                "  --match-codes exact  # they are other items"
            )
    return respelled


def _twins(sheets: dict[str, set[str]]) -> list[tuple[str, str, str, str]]:
    """Return each (code, its sheet, twin, its sheet), where an earlier sheet has only the twin."""
    found = []
    earlier: dict[str, str] = {}
    for name, codes in sheets.items():
        new = codes.difference(earlier)
        by_form = defaultdict(list)
        for code in earlier if new else ():
            by_form[_loosely(code)].append(code)
        for code in sorted(new) if earlier else ():
            twins = sorted(by_form.get(_loosely(code), ()))
            # A sheet that has both codes tells them apart, unless the items sheet lacks one.
            if twins and (earlier[twins[0]] == "items" or twins[0] not in codes):
                found.append((code, name, twins[0], earlier[twins[0]]))
                new.discard(code)
        earlier |= dict.fromkeys(new, name)
    return found


def _loosely(code: str) -> str:
    return code.lstrip("0").casefold()
