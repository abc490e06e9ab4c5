"""Runs an item through lives that Hypothesis draws, so that one which fails is shrunk."""

from hypothesis import HealthCheck, assume, given, seed, settings
from hypothesis import strategies as st

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


def for_lives(count, names, length, live):
    """Call `live(number, steps)` for so many lives, and return the results.

    Each step is one of the `names` with a seed for its details, so a step that shrinking leaves out
    changes no other. Each life is drawn afresh, since Hypothesis would else vary only a few.
    """
    step = st.tuples(st.sampled_from([None, *names]), st.integers(0, 2**16))
    results = {}

    @settings(max_examples=1)
    @given(drawn=st.lists(step, min_size=length, max_size=length))
    def run(number, drawn):
        steps = [(name, details) for name, details in drawn if name]
        assume(steps)
        results[number] = live(number, steps)

    for number in range(count):
        seed(number)(run)(number)
    return list(results.values())
