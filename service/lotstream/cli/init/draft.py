"""The settings file as `init` builds it up. All else that a file has, comments too, stays."""

import os
import re
import shutil
from collections.abc import Iterable, Mapping
from difflib import unified_diff
from pathlib import Path
from typing import Any

import tomlkit

from lotstream.cli.options import note
from lotstream.errors import LotstreamError
from lotstream.files.doubts import Setting
from lotstream.files.source import read_text
from lotstream.settings.model import FILE_LISTS, REPEATED, Settings, TermsSettings
from lotstream.settings.sources import load_settings, names_a_file
from lotstream.settings.values import AUTO, NO_FILE, SINGLE_FILES

_TOP = "# Written by `lotstream init`. It keeps your own changes when you run it again.\n"
_NUMBER = "0123456789."


class Draft:
    def __init__(self, path: Path) -> None:
        if not path.parent.is_dir():
            raise LotstreamError(f"{path} is in a folder that does not exist")
        self.path, self.is_new = path, not path.exists()
        self._saved = "" if self.is_new else read_text(path, note)
        load_settings({}, {}, (path, self._saved))  # a file of anything else is left alone
        self._document = tomlkit.parse(self._saved or _TOP)

    @property
    def text(self) -> str:
        return self._document.as_string()

    def restore(self, text: str) -> None:
        self._document = tomlkit.parse(text)

    def settings(self) -> Settings:
        return load_settings({}, {}, (self.path, self.text))

    def has(self, name: str) -> bool:
        return self._key(name) in self._document

    def add_flags(self, flags: Mapping[str, Any]) -> None:
        """Take the settings of a command line. A list in the file gains entries, and loses none."""
        each = (
            (name, value if isinstance(value, list) else [value]) for name, value in flags.items()
        )
        load_settings(flags, {})  # so that an error names the flag
        self.add((name, value) for name, values in each for value in values)

    def add(self, settings: Iterable[Setting]) -> None:
        """Enter an answer, or raise an error and stay as before if it is no valid setting."""
        before, given = self.text, dict[str, list[Any]]()
        for name, value in settings:
            given.setdefault(name, []).append(value)
        for name, values in given.items():
            if name in (*FILE_LISTS, *SINGLE_FILES):
                self._set_files(name, values)
            elif name in (*REPEATED, "may_be_empty"):
                self._set_list(name, [*self._without_replaced(name, values), *values])
            elif name == "holidays" and names_a_file(values[0]):
                self._document[self._key(name)] = self._from_here(values[0])
            else:
                self._document[self._key(name)] = _typed(name, values[-1])
        try:
            self.settings()
        except LotstreamError as error:
            self.restore(before)
            raise LotstreamError(str(error).removeprefix(f"{self.path}: ")) from None

    def _set_files(self, sheet: str, files: list[str]) -> None:
        if "-" in files:
            raise LotstreamError(f"init needs the {sheet} as a file, which it can read again")
        if 0 < len(self._list(sheet)) != len(files):  # sales2 may now be another file
            for name in ("column", "where"):
                self._set_list(
                    name, [t for t in self._list(name) if not re.match(rf"{sheet}\d", t)]
                )
        names = [file if file in (NO_FILE, AUTO) else self._from_here(file) for file in files]
        self._document[self._key(sheet)] = names if names[1:] else names[0]

    def _from_here(self, file: str) -> str:
        """Spell a path as the settings file must, which is from its own folder."""
        folder = self.path.parent.resolve()
        path = Path(file).parent.resolve() / Path(file).name
        if Path(file).is_absolute() and not path.is_relative_to(folder):
            return Path(file).as_posix()
        return Path(
            os.path.relpath(path, folder) if path.drive == folder.drive else path
        ).as_posix()

    def _without_replaced(self, name: str, values: list[str]) -> list[str]:
        """Return a list without the entries that are about the same as these new ones."""

        def is_replaced(entry: str, value: str) -> bool:
            (subject, _, heading), (new_subject, _, new) = (
                entry.partition("="),
                value.partition("="),
            )
            if name == "column" and new_subject in ("items.none", "items.lead_time_seconds"):
                return subject.startswith("items.") and heading == new
            if name == "unit":  # Box=12 pcs says nothing about Box=5 kg
                return subject == new_subject and heading.lstrip(_NUMBER) == new.lstrip(_NUMBER)
            return name == "item_column" or (name == "column" and subject == new_subject)

        return [e for e in self._list(name) if not any(is_replaced(e, value) for value in values)]

    def _key(self, name: str) -> str:
        dashed = name.replace("_", "-")
        return dashed if dashed in self._document else name

    def _list(self, name: str) -> list[str]:
        value = self._document.get(self._key(name), [])
        return [str(entry) for entry in (value if isinstance(value, list) else [value])]

    def _set_list(self, name: str, entries: list[str]) -> None:
        """Change a list in place, which keeps the comments on its entries."""
        key, old = self._key(name), self._list(name)
        if (entries := list(dict.fromkeys(entries))) == old:
            return
        if not isinstance(self._document.get(key), list):
            self._document[key] = old
        array: Any = self._document[key]
        for place in reversed([place for place, entry in enumerate(old) if entry not in entries]):
            del array[place]
        array.extend([entry for entry in entries if entry not in old])
        if name in REPEATED and "#" not in array.as_string():
            array.multiline(True)

    def drop_conditions(self, conditions: list[str]) -> None:
        self._set_list("where", [text for text in self._list("where") if text not in conditions])

    def known(self, sheet: str) -> dict[str, list[str]]:
        """Return a sheet's headings that are confirmed, each with the values that it is held to."""
        known: dict[str, list[str]] = self._document.get("known", {}).get(sheet, {})
        return known

    def confirm(self, sheet: str, headings: Mapping[str, list[str]]) -> None:
        known = self._document.setdefault("known", tomlkit.table(is_super_table=True))
        table = known.setdefault(sheet, {})
        for heading, values in headings.items():
            if table.get(heading) != values:
                table[heading] = values

    def changes(self) -> list[str]:
        """Return the lines that were added or taken out, each after a + or a -."""
        lines = unified_diff(self._saved.splitlines(), self.text.splitlines(), n=0)
        return [f"  {line}" for line in list(lines)[2:] if line[:1] in "+-" and line[1:].strip()]

    def save(self) -> None:
        """Write the file at one go, unless someone else has changed it since it was read."""
        target = self.path.resolve()
        if (read_text(target, note) if target.exists() else "") != self._saved:
            raise LotstreamError(f"{self.path} has changed meanwhile, so it is left alone")
        whole = target.with_name(f".{target.name}.{os.getpid()}")
        try:
            whole.touch(exist_ok=False)
            if target.exists():  # it may hold a password
                shutil.copymode(target, whole)
            with whole.open("w", encoding="utf-8") as file:
                file.write(self.text)
                file.flush()
                os.fsync(file.fileno())
            whole.replace(target)
        finally:
            whole.unlink(missing_ok=True)


def _typed(name: str, value: str | bool) -> object:
    """Write a term's number as a number."""
    is_term = name in TermsSettings.model_fields and name not in ("supplier", "description")
    is_number = isinstance(value, str) and re.fullmatch(r"(0|[1-9][0-9]{0,14})(\.[0-9]+)?", value)
    return tomlkit.value(str(value)) if is_term and is_number else value
