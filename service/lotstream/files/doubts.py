"""What a reader cannot tell from a file, as data: a question, samples, and the possible answers.

An answer is a few settings. The command line prints them as flags, and `init` writes them down.
"""

from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

from lotstream.files.cells import clean
from lotstream.files.errors import FileError
from lotstream.files.formatting import printable

_MOST_COLUMNS, _MOST_VALUES, _VALUE_LENGTH = 10, 5, 40

Setting = tuple[str, str | bool]
"""The name of a setting and its value, or one entry of it if it is a list."""


class Answer(NamedTuple):
    settings: tuple[Setting, ...]
    meaning: str = ""
    blank: str = ""
    """A word in the last value, such as FACTOR, that the user must replace."""


def answer(setting: str, *values: str | bool, meaning: str = "", blank: str = "") -> Answer:
    """Return the answer that gives one setting these values."""
    return Answer(tuple((setting, value) for value in values), meaning, blank)


class AnyColumn(NamedTuple):
    """How to answer with a column that is not among the likely ones."""

    setting: str
    prefix: str
    """What stands before the heading in the setting's value."""
    samples: dict[str, list[str]]
    """Some values of each column."""

    def naming(self, heading: str) -> Answer:
        return answer(self.setting, self.prefix + heading)


class AnyValues(NamedTuple):
    """How to answer with any choice among a column's values."""

    column: str
    """What a condition of `where` calls it."""
    values: list[str]


class Doubt(NamedTuple):
    question: str
    samples: dict[str, list[str]]
    """Some values of each column that the question is about."""
    answers: list[Answer]
    any_column: AnyColumn | None = None
    any_values: AnyValues | None = None
    file: str = ""

    def text(self, spell: Callable[[Answer], str]) -> str:
        """Write the doubt out, with each answer as `spell` gives it."""
        answers = list(self.answers)
        if self.any_column:
            meaning = "any other column" if answers else "the column that it is"
            answers.append(self.any_column.naming("HEADING")._replace(meaning=meaning))
        spelled = (f"  {spell(one)}" for one in answers)
        return "\n".join([*self.lines(), "Settle it with one of:", *spelled])

    def lines(self) -> list[str]:
        """Return the question, and a line of samples for each column."""
        question = f"{self.file}: {self.question}" if self.file else self.question
        shown = list(self.samples.items())[:_MOST_COLUMNS]
        samples = (f"  {name}: {sample_text(cells)}" for name, cells in shown)
        return list(
            map(printable, [question if question.endswith("?") else f"{question}.", *samples])
        )


def sample_text(cells: Iterable[str]) -> str:
    """Return the first few different values among some cells."""
    values = list(dict.fromkeys(filter(None, map(clean, cells))))
    return ", ".join(value[:_VALUE_LENGTH] for value in values[:_MOST_VALUES]) or "(empty)"


class InDoubt(FileError):
    """Reading stopped at these doubts, and at any `problems`, which no setting can settle."""

    def __init__(self, *doubts: Doubt, problems: Sequence[str] = ()) -> None:
        super().__init__(*doubts)
        self.doubts, self.problems = list(doubts), list(problems)
        self.advice = ""
        """What to say after them."""

    def __str__(self) -> str:
        return self.text(_as_keywords)

    def text(self, spell: Callable[[Answer], str]) -> str:
        parts = *self.problems, *(doubt.text(spell) for doubt in self.doubts), self.advice
        return "\n\n".join(filter(None, parts))

    def in_file(self, name: str) -> "InDoubt":
        return InDoubt(*(doubt._replace(file=doubt.file or name) for doubt in self.doubts))


def _as_keywords(answer: Answer) -> str:
    """Spell an answer as a program gives its settings."""
    values: dict[str, list[str | bool]] = {}
    for name, value in answer.settings:
        values.setdefault(name, []).append(value)
    keywords = ", ".join(f"{name}={own if own[1:] else own[0]!r}" for name, own in values.items())
    return f"{keywords}  # {printable(answer.meaning)}" if answer.meaning else keywords
