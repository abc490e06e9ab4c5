"""Asks about a doubt that has stopped the reading, and enters the answer."""

from argparse import Namespace
from collections.abc import Callable
from functools import partial

from lotstream.cli.flags import as_flags
from lotstream.cli.init.draft import Draft
from lotstream.cli.init.terminal import Terminal
from lotstream.cli.sheet_run import read_day
from lotstream.files.doubts import Answer, AnyColumn, AnyValues, Doubt, sample_text
from lotstream.files.tables import all_rows, without


def settle(doubt: Doubt, args: Namespace, draft: Draft, terminal: Terminal) -> None:
    options: list[tuple[str, Callable[[], Answer]]] = [
        (_in_words(answer), partial(Answer, *answer)) for answer in doubt.answers
    ]
    if doubt.any_values:
        options.append(
            ("another choice of values", partial(_some_values, doubt.any_values, terminal))
        )
    if doubt.any_column and doubt.any_column.samples:
        options.append(("another column", partial(_any_column, doubt.any_column, terminal)))
    answer = options[terminal.choose(doubt.lines(), [text for text, _ in options], None)][1]()
    if not answer.blank:
        draft.add(answer.settings)
        return
    *others, (name, value) = answer.settings

    def fill_in(typed: str) -> None:
        if name == "today":  # it is no setting
            args.today = read_day(typed).isoformat()
        else:
            draft.add([*others, (name, typed.join(str(value).rsplit(answer.blank, 1)))])

    terminal.enter(f"Give the {answer.blank.lower()}: {answer.meaning}.", None, fill_in)


def _in_words(answer: Answer) -> str:
    """Spell an answer by its meaning, and then as the flags that would give it."""
    flags = as_flags(answer._replace(meaning=""))
    name, value = answer.settings[0]
    meaning = answer.meaning or (str(value).partition("=")[2] if name == "column" else str(value))
    return f"{meaning}  ({flags})"


def _some_values(choice: AnyValues, terminal: Terminal) -> Answer:
    counting = terminal.choose_some("Which of these count?", choice.values)
    others = (value for place, value in enumerate(choice.values) if place not in counting)
    return Answer((*without(choice.column, *others).settings, *all_rows(choice.column).settings))


def _any_column(choice: AnyColumn, terminal: Terminal) -> Answer:
    options = [
        f"{name}: {sample_text(cells)}" if cells else name for name, cells in choice.samples.items()
    ]
    return choice.naming(list(choice.samples)[terminal.choose(["Which column?"], options, None)])
