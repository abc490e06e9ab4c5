"""Reads the sheets and asks the next question, until none is left."""

import warnings
from argparse import Namespace
from contextlib import suppress

from tzlocal import get_localzone_name

from lotstream.cli.init.costs import ask_for_costs, ask_for_lead_time
from lotstream.cli.init.doubts import settle
from lotstream.cli.init.draft import Draft
from lotstream.cli.init.rows import RowQuestions
from lotstream.cli.init.terminal import Terminal, say
from lotstream.cli.sheet_run import SheetRun, sheet_day
from lotstream.errors import LotstreamError
from lotstream.files.doubts import Doubt, InDoubt
from lotstream.files.positions import Sheets
from lotstream.files.tables import FileLayout, read_layouts
from lotstream.settings.model import Settings

_TAKE_BACK, _DROP = "Take my last answer back", "Drop a condition on which rows count"


class Interview:
    def __init__(self, args: Namespace, draft: Draft, terminal: Terminal) -> None:
        self._args, self._draft, self._terminal = args, draft, terminal
        self._is_first = not draft.settings().known.keys() - {"folder"}
        self._earlier: list[str] = []
        """The settings as they were before each answer."""
        if draft.is_new:  # a daemon's store may depend on what an older file leaves unsaid
            defaults = {"mode": "release", "timezone": _host_zone()}
            draft.add((name, value) for name, value in defaults.items() if not draft.has(name))
        if self._is_first and not draft.has("last_export"):
            draft.add([("last_export", f"{draft.path.stem}-last-export.json")])

    def hold(self) -> InDoubt | None:
        """Complete the settings. Return what is left unsettled, if anything is."""
        asked: Doubt | None = None
        while True:
            before = self._draft.text
            try:
                sheets = SheetRun(self._args, self._unheld(), False, lambda text: None).sheets
                if not RowQuestions(sheets.layouts, self._draft, self._terminal).ask():
                    self._finish(sheets)
                    return None
                asked = None
            except LotstreamError as error:
                stop = error if isinstance(error, InDoubt) else InDoubt(problems=[str(error)])
                if not self._terminal.is_asked:
                    self._confirm_what_can_be_read()
                    return stop
                if stop.problems:
                    if not self._goes_on_after(stop.problems[0]):
                        return InDoubt(problems=stop.problems)
                    asked = None
                    continue
                if stop.doubts[0] == asked:
                    say("", "That answer does not settle it.")
                    self._draft.restore(before := self._earlier.pop())
                settle(asked := stop.doubts[0], self._args, self._draft, self._terminal)
            self._earlier.append(before)

    def _unheld(self) -> Settings:
        """Return the settings without `known`, so that what is new can be read and asked about."""
        settings = self._draft.settings()
        return settings.model_copy(update={"known": {}, "mode": settings.mode or "release"})

    def _goes_on_after(self, problem: str) -> bool:
        """Show a problem that no setting can settle, and ask what to do."""
        options = [
            "Stop here, and keep the answers so far",
            "I have corrected the file; read it again",
        ]
        where = self._draft.settings().where
        options += [*([_TAKE_BACK] if self._earlier else []), *([_DROP] if where else [])]
        chosen = options[self._terminal.choose(problem.splitlines(), options, usual=0)]
        if chosen == _TAKE_BACK:
            self._draft.restore(self._earlier.pop())
        elif chosen == _DROP:
            self._draft.drop_conditions(
                [where[n] for n in self._terminal.choose_some("Which?", where)]
            )
        return chosen != options[0]

    def _confirm_what_can_be_read(self) -> None:
        """Take the values of the sheets that are in no doubt."""
        with suppress(LotstreamError):
            settings = self._unheld()
            layouts = read_layouts(
                settings, settings.own_calendar(), sheet_day(self._args, settings)
            )
            RowQuestions(layouts, self._draft, self._terminal).ask()
            self._name_columns(layouts)

    def _finish(self, sheets: Sheets) -> None:
        draft, terminal = self._draft, self._terminal
        self._name_columns(sheets.layouts)
        ask_for_costs(sheets, draft, terminal)
        if self._is_first and terminal.is_asked:
            ask_for_lead_time(sheets, draft, terminal)
            self._ask_about_no_rows("purchases", "purchase")
            self._ask_about_no_rows("production", "work order")
            self._is_first = False
        given = sheets.given
        if given.codes.plain and not any(map(given.patterns_for, sheets.items)):
            draft.add([("patterns", False)])  # a daemon has no other sheet to tell it so
        self._keep_what_was_detected(sheets.layouts)
        notes: list[str] = []
        SheetRun(self._args, draft.settings(), as_saved=False, note=notes.append).policy()
        say("", "The sheets are read so:", *(f"  {line}" for line in notes))
        for layout in sheets.layouts:
            if layout.sheet not in draft.settings().known:
                say("", f"{layout.path} has no rows yet. Run `lotstream init` again once it has.")

    def _name_columns(self, layouts: list[FileLayout]) -> None:
        """Write down the column of each field, so that none is guessed again."""
        self._draft.add(
            ("column", f"{layout.label}.{field}={name}")
            for layout in layouts
            for field, names in layout.guessed.items()
            for name in names
        )

    def _ask_about_no_rows(self, sheet: str, line: str) -> None:
        settings = self._draft.settings()
        question = f"Can a day come on which no {line} is open, so that its sheet has no rows?"
        options = ["No; stop then, since the export may have failed", "Yes; go on then"]
        is_open = settings.files_of(sheet) and sheet not in settings.may_be_empty
        if is_open and self._terminal.choose([question], options, usual=0):
            self._draft.add([("may_be_empty", sheet)])

    def _keep_what_was_detected(self, layouts: list[FileLayout]) -> None:
        """Write down the decimal mark and the order of dates, which another day may not show."""
        for name in ("decimal", "date_order"):
            showing = [layout for layout in layouts if name in layout.detected]
            found = {layout.detected[name] for layout in showing}
            # A file with another delimiter is from another program, which may have another mark.
            delimiters = {"", *(layout.delimiter for layout in showing)}
            is_for_all = name != "decimal" or all(one.delimiter in delimiters for one in layouts)
            if len(found) == 1 and is_for_all and not self._draft.has(name):
                self._draft.add([(name, found.pop())])


def _host_zone() -> str:
    with suppress(LookupError, OSError, ValueError), warnings.catch_warnings(action="ignore"):
        return get_localzone_name() or "UTC"
    return "UTC"
