"""Checks that the sheets spell each item's code alike. A spreadsheet turns 007 into 7."""

from collections.abc import Collection, Iterator, Mapping

from lotstream.errors import LotstreamError
from lotstream.files.cells import listed

_ENOUGH_TO_TELL = 10


def match_codes(codes: Mapping[str, Collection[str]], setting: str | None) -> dict[str, str]:
    """Return the codes to respell, given those of each sheet. The first sheet's spelling holds.

    `setting` is match_codes. Without it, codes that match only loosely stop the run.
    """
    sheets = {name: set(found) for name, found in codes.items() if found}
    respelled = _first_spellings(codes) if setting == "loose" else {}
    for code, sheet, twin, other in () if setting else _loosely_equal_codes(sheets):
        raise LotstreamError(
            f"the {sheet} have the item {code!r}, and the {other} have {twin!r}. "
            "These match only without their leading zeros or case.\n"
            "Export it again, or settle it with one of:\n"
            "  --match-codes loose  # they are one item\n"
            "  --match-codes exact  # they are two"
        )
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


def _first_spellings(codes: Mapping[str, Collection[str]]) -> dict[str, str]:
    """Return each code with the first that is loosely the same. The items keep all of theirs."""
    first: dict[str, str] = {}
    spellings = {c: first.setdefault(loosely(c), c) for found in codes.values() for c in found}
    known = set(codes["items"])
    return {code: twin for code, twin in spellings.items() if code != twin and code not in known}


def _loosely_equal_codes(sheets: dict[str, set[str]]) -> Iterator[tuple[str, str, str, str]]:
    """Give each (code, its sheet, twin, its sheet), where an earlier sheet has only the twin."""
    earlier: dict[str, str] = {}
    for name, codes in sheets.items():
        new = codes.difference(earlier)
        twins = {loosely(code): code for code in sorted(earlier)} if new else {}
        for code in sorted(new) if twins else ():
            twin = twins.get(loosely(code))
            # A sheet that has both codes tells them apart, unless the items sheet lacks one.
            if twin and (earlier[twin] == "items" or twin not in codes):
                yield code, name, twin, earlier[twin]
        earlier |= dict.fromkeys(new, name)


def loosely(code: str) -> str:
    """Return a code without its leading zeros and case."""
    return code.lstrip("0").casefold()
