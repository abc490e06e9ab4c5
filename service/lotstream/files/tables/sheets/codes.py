"""Checks that the sheets spell each item's code alike. A spreadsheet turns 007 into 7."""

import re
from collections.abc import Collection, Iterator, Mapping
from itertools import islice

from lotstream.files.cells import listed, loosely
from lotstream.files.doubts import AnyColumn, Doubt, InDoubt, answer
from lotstream.planning.units import quantity_text

_ENOUGH_TO_TELL = 10
_WITH_NAME = re.compile(r"\[([^]]+)\] .+|(\S+)(?: [-\u2013|]|:) .+|.+ [(\[](\S+)[)\]]")


def match_codes(codes: Mapping[str, Collection[str]], setting: str | None) -> dict[str, str]:
    """Return the codes to respell, given those of each sheet. The first sheet's spelling holds.

    `setting` is match_codes. Without it, codes that match only loosely stop the run.
    """
    if setting == "exact":
        return {}
    sheets = {name: set(found) for name, found in codes.items() if found}
    named = list(_codes_with_names(sheets))
    if setting == "loose":
        plain = dict((twin, c) if sheet == "items" else (c, twin) for c, sheet, twin, _ in named)
        return _first_spellings(codes) | plain
    if named:
        raise _twins(named[:5], "One is the other with its name")
    if twins := list(islice(_loosely_equal_codes(sheets), 5)):
        raise _twins(twins, "These match only without their leading zeros or case")
    return {}


def _twins(twins: list[tuple[str, str, str, str]], likeness: str) -> InDoubt:
    code, sheet, twin, other = twins[0]
    alike = [pair for pair in twins if pair[1::2] == (sheet, other)]
    samples = {sheet: [pair[0] for pair in alike], other: [pair[2] for pair in alike]}
    question = (
        f"the item {code!r} is in the {sheet}, and {twin!r} in the {other}. {likeness}. "
        "Export it again, or say which is right"
    )
    answers = [
        answer("match_codes", "loose", meaning="they are one item"),
        answer("match_codes", "exact", meaning="they are two"),
    ]
    return InDoubt(Doubt(question, samples, answers))


def _codes_with_names(sheets: dict[str, set[str]]) -> Iterator[tuple[str, str, str, str]]:
    """Give each (code, its sheet, plain code, its sheet), for a sheet of such as [M8] Bolt."""
    for name, codes in sheets.items():
        if not any(map(_WITH_NAME.fullmatch, islice(codes, 100))):
            continue
        matches = (found for found in map(_WITH_NAME.fullmatch, sorted(codes)) if found)
        plain = {found[0]: found[found.lastindex or 0] for found in matches}
        twins = [
            (code, name, twin, other)
            for code, twin in plain.items()
            for other, theirs in sheets.items()
            if twin in theirs and not any({code, twin} <= own for own in sheets.values())
        ]
        if 2 * len(plain) >= len(codes) and len(set(plain.values())) == len(plain):
            yield from twins


def _first_spellings(codes: Mapping[str, Collection[str]]) -> dict[str, str]:
    """Return each code with the first that is loosely the same. The items keep all of theirs."""
    first: dict[str, str] = {}
    spellings = {c: first.setdefault(loosely(c), c) for found in codes.values() for c in found}
    known = set(codes.get("items", ()))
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


def check_among_items(
    label: str, codes: Collection[str], items: set[str], names: list[str]
) -> None:
    """Stop if a file has many codes, and none of them is among many items."""
    if min(len(codes), len(items)) >= _ENOUGH_TO_TELL and items.isdisjoint(codes):
        samples = {label: sorted(codes)[:5], "items": sorted(items)[:5]}
        answers = [answer("match_codes", "exact", meaning="they are other items")]
        setting = ("item_column", "") if "history" in label else ("column", f"{label}.item=")
        other = AnyColumn(*setting, {name: [] for name in names})
        raise InDoubt(Doubt(f"no item of the {label} is among the items", samples, answers, other))


def strange_codes(sheet: str, units: Mapping[str, int], others: set[str]) -> str | None:
    """Warn if a sheet has many codes, and shares few of them with the many of the other sheets.

    `units` are what the sheet has on hand or open for each code.
    """
    fewest, strange = min(len(units), len(others)), [code for code in units if code not in others]
    if fewest < _ENOUGH_TO_TELL or 2 * (len(units) - len(strange)) >= fewest:
        return None
    total = quantity_text(sum(map(units.__getitem__, strange)))
    return (
        f"no other sheet has {len(strange):,} of the {len(units):,} codes of the {sheet}, with "
        f"{total} units: {listed(strange)}. If another column has the items' codes, name it with "
        f"--column {sheet}.item=HEADING. If these are other items, say --match-codes exact"
    )
