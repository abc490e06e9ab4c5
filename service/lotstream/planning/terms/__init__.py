"""The planning parameters of one item, and the policy that assigns them to all items."""

from lotstream.planning.terms.item import RELEASE_TERMS, Terms, parse_terms
from lotstream.planning.terms.partial import PartialTerms
from lotstream.planning.terms.policy import Policy

__all__ = ["RELEASE_TERMS", "PartialTerms", "Policy", "Terms", "parse_terms"]
