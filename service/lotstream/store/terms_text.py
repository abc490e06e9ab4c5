"""An item's terms as the store spells them, such as `20 1/10 hstar release 5 0 12000000 0 0 0`.

K, h, the rule, the mode and the lead time come first, with `-` for no lead time. Mode release then
has the five `_LISTED` terms, with 0 for one that is not given. Every other term that is given
follows as `name=value`, in the order of the alphabet. So a new term needs no new store format.
"""

from fractions import Fraction
from functools import lru_cache
from typing import Any, get_args, get_type_hints
from urllib.parse import quote, unquote

from lotstream.planning.terms import PartialTerms, Terms
from lotstream.planning.terms.item import shared_terms

_LISTED = ("safety_stock", "pack_size", "min_quantity", "max_quantity", "anticipate")
_TYPES = {name: get_args(hint)[0] for name, hint in get_type_hints(PartialTerms).items()}


@lru_cache(2**16)
def terms_text(terms: Terms) -> str:
    return f"{terms.setup_cost!s} {terms.holding_cost!s} {_text_after_costs(terms.given)}"


@lru_cache(2**16)
def read_terms(text: str) -> Terms:
    setup_cost, holding_cost, rest = text.split(" ", 2)
    return shared_terms(Fraction(setup_cost), Fraction(holding_cost), _read_after_costs(rest))


@lru_cache(2**16)
def _text_after_costs(terms: PartialTerms) -> str:
    given = terms.given()
    words = [given.pop("rule"), given.pop("mode"), given.pop("lead_time", "-")]
    if terms.mode == "release":
        words += [given.pop(name, 0) for name in _LISTED]
    words += [f"{name}={quote(str(value))}" for name, value in sorted(given.items())]
    return " ".join(map(str, words))


@lru_cache(2**16)
def _read_after_costs(text: str) -> PartialTerms:
    rule, mode, lead_time, *words = text.split(" ")
    given: dict[str, Any] = {"rule": rule, "mode": mode}
    if lead_time != "-":
        given["lead_time"] = int(lead_time)
    if mode == "release":
        given |= {name: int(words.pop(0)) or None for name in _LISTED}
    for name, _, value in (word.partition("=") for word in words):
        given[name] = value == "True" if _TYPES[name] is bool else _TYPES[name](unquote(value))
    return PartialTerms(**given)
