import random
from fnmatch import fnmatchcase

from lotstream.planning.terms.policy import Patterns


def test_patterns_match_as_a_shell_would():
    rng = random.Random(1)

    def text(letters):
        return "".join(rng.choices(letters, k=rng.randint(1, 6)))

    patterns = {text("ab*") + "*" + text("ab*")[1:] for _ in range(300)}
    index = Patterns(patterns)
    for name in (text("ab") for _ in range(200)):
        assert set(index.matching(name)) == {p for p in patterns if fnmatchcase(name, p)}
