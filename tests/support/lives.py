"""Runs an item through seeded random lives, and shrinks a life that fails."""

import random
import time

SHRINK_SECONDS = 60


def for_lives(count, names, length, live):
    """Call `live(number, steps)` for so many lives, and return the results.

    Each step is one of the `names` with a seed for its details, so a step that shrinking leaves out
    changes no other.
    """
    results = []
    for number in range(count):
        rng = random.Random(number)
        steps = [(rng.choice(names), rng.randrange(2**16)) for _ in range(length)]
        try:
            results.append(live(number, steps))
        except Exception as error:
            shrunk = shrink(live, number, steps, error)
            shrunk.add_note(f"This is life {number}.")
            raise shrunk from None
    return results


def shrink(live, number, steps, error):
    """Leave out steps while the life still fails, and return its last error with those steps."""
    deadline, size = time.monotonic() + SHRINK_SECONDS, len(steps)
    while size := size // 2:
        for start in reversed(range(0, len(steps), size)):
            if time.monotonic() > deadline:
                break
            fewer = steps[:start] + steps[start + size :]
            try:
                live(number, fewer)
            except type(error) as smaller:
                steps, error = fewer, smaller
    error.add_note(f"Its steps are {steps}.")
    return error
