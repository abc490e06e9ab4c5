"""Flags made from the settings' model, and the settings and policy that a command line gives."""

import argparse
import os
import re
import sys
from collections.abc import Container, Mapping
from pathlib import Path
from textwrap import fill, indent
from typing import Any, NoReturn

from lotstream.errors import NOT_SHOWN, LotstreamError, may_hold_password, suggestion
from lotstream.files.errors import Note
from lotstream.files.formatting import printable
from lotstream.files.source import read_text
from lotstream.planning.terms.given import Kind, terms_of_kind
from lotstream.settings.model import REPEATED, WITHOUT_FLAGS, Group, Settings
from lotstream.settings.sources import flag, load_settings
from lotstream.settings.values import SHEETS

_METAVARS = {
    "setup_cost": "K",
    "holding_cost": "H",
    "holding_cost_per_year": "H",
    "supplier_cost": "COST",
    "supplier_minimum": "VALUE",
    "broker": "URL",
    "timezone": "ZONE",
    "where": "CONDITION",
    "unit": "NAME=FACTOR",
    "term_column": "TERM=HEADING",
    "column": "SHEET.FIELD=HEADING",
    **dict.fromkeys([*SHEETS, "history"], "FILE"),
    "may_be_empty": "SHEETS",
    **dict.fromkeys(terms_of_kind(Kind.TEXT), "TEXT"),
    "release_at": "HH:MM",
    "state": "FILE_OR_URL",
    **dict.fromkeys(["grace", "horizon", "max_ahead", "notice"], "PERIODS"),
    **dict.fromkeys(terms_of_kind(Kind.DURATION, Kind.PERIODS), "PERIODS"),
    **dict.fromkeys(terms_of_kind(Kind.QUANTITY), "UNITS"),
    **dict.fromkeys(["keepalive", "ratio_interval"], "SECONDS"),
    "http_names": "NAMES",
    **dict.fromkeys(["http", "embedded_listen"], "HOST:PORT"),
}

_RANKS = """\
A flag --some-name that is not listed under options can also be the variable
LOTSTREAM_SOME_NAME, or some_name in the --config file, in that order of rank."""


class Parser(argparse.ArgumentParser):
    def __init__(self, prog: str, description: str) -> None:
        super().__init__(
            prog,
            description="\n\n".join(fill(text, 79) for text in description.split("\n\n")),
            formatter_class=argparse.RawDescriptionHelpFormatter,
            add_help=False,
            allow_abbrev=False,
        )
        self._common: list[str] | None = None

    def set_help(self, example: str, common: str | None = None) -> None:
        """Give the example, and if --help is to leave some flags out, the `common` ones."""
        self._common = None if common is None else common.split()
        self.epilog = f"example:\n{indent(example.strip(), '  ')}"

    def add_switch(self, flag: str, help: str) -> None:
        self.add_argument(flag, action="store_true", help=help)

    def add_settings(
        self, *groups: type[Group], only: Mapping[type[Group], Container[str]] = {}
    ) -> None:
        """Offer a settings file, and each group's settings as flags, or `only` some of them."""
        self.add_argument("--config", type=Path, metavar="FILE", help="a TOML file with settings")
        self.add_flags(*groups, only=only)

    def add_flags(self, *groups: type[Group], only: Mapping[type[Group], Container[str]]) -> None:
        for group in groups:
            section = self.add_argument_group((group.__doc__ or "").lower())
            for name, field in group.model_fields.items():
                if name in WITHOUT_FLAGS or name not in only.get(group, [name]):
                    continue
                text = " ".join((field.description or "").replace("%", "%%").split())
                if field.default not in (None, False, []):
                    text += f" (default: {field.default})"
                if field.annotation in (bool, bool | None):
                    action = argparse.BooleanOptionalAction
                    section.add_argument(flag(name), action=action, help=text)
                else:
                    metavar = _METAVARS.get(name, name.rpartition("_")[2].upper())
                    repeat = "append" if field.default == [] else "store"
                    section.add_argument(flag(name), action=repeat, metavar=metavar, help=text)

    def parse(self, argv: list[str]) -> argparse.Namespace:
        positionals = (a for a in self._actions if not a.option_strings)
        names = (f"[{a.metavar}]" if a.nargs == "?" else str(a.metavar) for a in positionals)
        self.usage = " ".join(["%(prog)s", *names, "[options]"])
        self.add_argument("-h", "--help", action="help", help="show this help")
        has_more = self._common is not None
        text = "show every option" if has_more else argparse.SUPPRESS
        self.add_argument("--help-all", action="help", help=text)
        if "--help-all" not in argv:
            self._hide_uncommon()
        elif "--config" in self._option_string_actions:
            self.epilog = f"{self.epilog}\n\n{_RANKS}"
        args, unknown = self.parse_known_args(argv)
        if unknown:
            word = next((w for w in unknown if w.startswith("-")), unknown[0]).partition("=")[0]
            if word == "--password":
                self.error("give a password in LOTSTREAM_PASSWORD or --password-file")
            # A password with a space in it, unquoted, comes as several words.
            is_secret = any(may_hold_password(" ".join(argv[n:])) for n in range(len(argv)))
            is_shown = re.fullmatch("--[a-z-]+", word) or not is_secret
            problem = f"{word if is_shown else NOT_SHOWN} is not an option."
            if not word.startswith("-") and "--state" in self._option_string_actions:
                self.error(f"{problem} Name a store with --state")
            self.error(f"{problem}{suggestion(word, self._option_string_actions)}")
        return args

    def _hide_uncommon(self) -> None:
        """Leave only the common flags in the help, under one heading."""
        if self._common is not None:
            names = [*self._common, "--help", "--help-all"]
            self._optionals._group_actions = [self._option_string_actions[name] for name in names]
            self._action_groups = [self._positionals, self._optionals]

    def error(self, message: str) -> NoReturn:
        if may_hold_password(message):  # argparse quotes a value that it refuses
            message = f"{message.partition(':')[0]}: must not be {NOT_SHOWN}"
        self.exit(2, f"{self.prog}: error: {message}\nSee `{self.prog} --help`.\n")


def check_report(path: Path | None) -> None:
    """Refuse a --report that cannot or should not be written, before any work is done."""
    if path and path.suffix.lower() not in (".html", ".htm"):
        raise LotstreamError(f"--report {path} must end in .html, lest it overwrite data")
    if path and not path.parent.is_dir():
        raise LotstreamError(f"--report {path} is in a folder that does not exist")


def note(text: str) -> None:
    print(printable(text), file=sys.stderr)


def flags_in(args: argparse.Namespace) -> dict[str, Any]:
    """Return the settings that flags give."""
    return {
        name: ",".join(value) if isinstance(value, list) and name not in REPEATED else value
        for name, value in vars(args).items()
        if name in Settings.model_fields and name not in WITHOUT_FLAGS and value is not None
    }


def settings_from(args: argparse.Namespace, note: Note = note) -> Settings:
    if not hasattr(args, "config"):  # a command without settings ignores the environment's
        return Settings()
    config = args.config or os.environ.get("LOTSTREAM_CONFIG")
    _refuse_addresses({**vars(args), "config": config and Path(config)})
    file = (Path(config), read_text(Path(config), note)) if config else None
    settings = load_settings(flags_in(args), os.environ, file)
    _refuse_addresses(dict(settings))
    return settings


def _refuse_addresses(values: Mapping[str, object]) -> None:
    """Keep a password out of the errors about a file, and out of the name of a new one."""
    for name, value in values.items():
        for path in value if isinstance(value, list) else [value]:
            if (
                isinstance(path, Path)
                and may_hold_password(str(path))
                and not os.path.lexists(path)
            ):
                raise LotstreamError(f"{name} must be a file, not {NOT_SHOWN}")
