"""The paper's worst cases. Each is a demand series for K = 1 and h = 1."""

from fractions import Fraction

from lotstream.sizing.bounds import harmonic_bound

_ONE = Fraction(1)


def tight_bound(periods: int) -> list[Fraction]:
    """Lemma 2: one order is optimal, and its holding cost equals the harmonic bound."""
    _check(periods)
    middle = [Fraction(1, i * (i - 1)) for i in range(2, periods)]
    return [_ONE, *middle, Fraction(1, periods - 1)]


def worst_for_h(periods: int) -> list[Fraction]:
    """Example 1: heuristic H orders once, and its ratio grows without bound."""
    _check(periods)
    return [_ONE, *[Fraction(0)] * (periods - 2), harmonic_bound(periods) / (periods - 1)]


def worst_for_hstar(pairs: int, epsilon: Fraction | None = None) -> list[Fraction]:
    """Example 2, over twice `pairs` periods: H*'s ratio nears 2. By default ε = 1/pairs."""
    _check(pairs)
    epsilon = Fraction(1, pairs) if epsilon is None else epsilon
    return [2 * epsilon, 1 - epsilon] * pairs


def worst_for_silver_meal(periods: int) -> list[Fraction]:
    """Section 4, after Axsäter: Silver-Meal orders once, and its ratio grows without bound."""
    _check(periods)
    return [_ONE, *(Fraction(1, age) for age in range(1, periods))]


def _check(size: int) -> None:
    if size < 2:
        raise ValueError(f"the instance needs a size of at least 2, not {size}")
