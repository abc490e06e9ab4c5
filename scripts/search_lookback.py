"""Search for the demand on which a rule does worst: search_lookback.py [RULE] [ROUNDS]

It climbs from seeded random series of 4 to 48 periods with demand, changing quantities and the
gaps between them. It finds a lower bound on the worst ratio, and proves no upper one.
"""

import random
import sys
from itertools import accumulate

from lotstream.sizing.optimum import Optimum
from lotstream.sizing.rules import RULES, Rule, run_rule

SETUP = 10**12  # with h = 1, so quantities are fine enough to come close to any tie
Steps = list[tuple[int, int]]
"""The gap before each period with demand, and that demand."""


def ratio(rule: Rule, steps: Steps) -> float:
    series = list(zip(accumulate(gap for gap, _ in steps), (d for _, d in steps), strict=True))
    optimum = Optimum()
    for period, demand in series:
        optimum.add(period, SETUP, demand)
    return sum(SETUP + lot.held for lot in run_rule(rule, series, SETUP, 1)) / optimum.cost


def changed(steps: Steps, rng: random.Random) -> Steps:
    steps = steps.copy()
    for index in rng.sample(range(len(steps)), rng.choice([1, 1, 2, 3])):
        gap, demand = steps[index]
        spread = rng.choice([0.001, 0.01, 0.1, 1, 3])
        if rng.random() < 0.4:
            gap = min(10**6, max(1, round(gap * rng.lognormvariate(0, spread) + rng.gauss(0, 0.5))))
        else:
            demand = min(10 * SETUP, max(1, round(demand * rng.lognormvariate(0, spread))))
        steps[index] = gap, demand
    return steps


def climb(rule: Rule, length: int, rng: random.Random) -> tuple[float, Steps]:
    """Climb on a short pattern that repeats, since the worst cases of the paper are such."""
    size = rng.choice([size for size in (3, 4, 5, 6, 8, 12) if size <= length])

    def unrolled(pattern: Steps) -> Steps:
        return (pattern * length)[:length]

    pattern = [(rng.randint(1, 30), int(SETUP * 10 ** rng.uniform(-3, -1))) for _ in range(size)]
    best = current, _ = ratio(rule, unrolled(pattern)), unrolled(pattern)
    for left in range(1500 * size, 0, -1):
        other = changed(pattern, rng)
        found = ratio(rule, unrolled(other))
        if found >= current - 0.01 * left / (1500 * size):  # early on, it may also step down
            current, pattern = found, other
            best = max(best, (found, unrolled(other)))
    return best


def main(name: str = "lookback", rounds: str = "60") -> None:
    rng = random.Random(0)
    worst: dict[int, tuple[float, Steps]] = {}
    for _ in range(int(rounds)):
        for length in (4, 12, 48):
            worst[length] = max(worst.get(length, (0, [])), climb(RULES[name], length, rng))
    for length, (found, steps) in worst.items():
        print(f"{length} periods with demand: {found:.4f}, from (gap, demand) {steps[:8]}")


if __name__ == "__main__":
    main(*sys.argv[1:])
