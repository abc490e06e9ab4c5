"""The planning parameters of one item, and the policy that assigns them to all items."""

from lotstream.planning.terms.given import RELEASE_TERMS, PartialTerms
from lotstream.planning.terms.item import Season, Terms, complete_terms
from lotstream.planning.terms.policy import ItemCodes, Policy, names_within, site_and_variant

__all__ = [
    "RELEASE_TERMS",
    "ItemCodes",
    "PartialTerms",
    "Policy",
    "Season",
    "Terms",
    "complete_terms",
    "names_within",
    "site_and_variant",
]
