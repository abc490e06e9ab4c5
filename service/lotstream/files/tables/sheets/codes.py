"""Checks that the sheets spell each item's code alike. A spreadsheet turns 007 into 7."""

from collections.abc import Collection, Iterator, Mapping

from lotstream.files.doubts import AnyColumn, Doubt, InDoubt, answer

_ENOUGH_TO_TELL = 10


def match_codes(codes: Mapping[str, Collection[str]], setting: str | None) -> dict[str, str]:
    """Return the codes to respell, given those of each sheet. The first sheet's spelling holds.

    `setting` is match_codes. Without it, codes that match only loosely stop the run.
    """
    sheets = {name: set(found) for name, found in codes.items() if found}
    respelled = _first_spellings(codes) if setting == "loose" else {}
    if not setting and (twins := next(_loosely_equal_codes(sheets), None)):
        code, sheet, twin, earlier = twins
        question = (
            f"the {sheet} have the item {code!r}, and the {earlier} have {twin!r}. These match "
            "only without their leading zeros or case. Export it again, or say which is right"
        )
        answers = [
            answer("match_codes", "loose", meaning="they are one item"),
            answer("match_codes", "exact", meaning="they are two"),
        ]
        raise InDoubt(Doubt(question, {}, answers))
    known = sheets.get("items", set())
    for name, found in sheets.items():
        is_apart = known.isdisjoint(found) and respelled.keys().isdisjoint(found)
        if is_apart and setting != "exact" and min(len(known), len(found)) >= _ENOUGH_TO_TELL:
            samples = {name: sorted(found)[:5], "items": sorted(known)[:5]}
            answers = [answer("match_codes", "exact", meaning="they are other items")]
            question, other = f"no item of the {name} is among the items", f"{name}.item="
            raise InDoubt(Doubt(question, samples, answers, AnyColumn("column", other, {})))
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
