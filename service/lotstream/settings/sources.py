"""Flags over `LOTSTREAM_*` variables over a settings file."""

import re
import tomllib
from collections.abc import Mapping
from decimal import Decimal
from pathlib import Path
from typing import Any, TypeVar

from pydantic import ValidationError

from lotstream.errors import LotstreamError, suggestion
from lotstream.settings.addresses import is_address
from lotstream.settings.model import FILE_LISTS, Group, Settings
from lotstream.settings.values import AUTO, NO_FILE, SINGLE_FILES, first_problem

G = TypeVar("G", bound=Group)

PREFIX = "LOTSTREAM_"
# Kubernetes sets these in every pod that can see a service named lotstream.
_SERVICE_LINK = re.compile(rf"{PREFIX}(\w+_)?(SERVICE_HOST|(SERVICE_)?PORT(_\w+)?)")
_EITHER = (
    {"holding_cost", "holding_cost_per_year"},
    {"password", "password_file"},
    {"booked_column", "notice"},
)

# For each setting: its value, and what to call it in an error.
_Layer = dict[str, tuple[Any, str]]


def flag(setting: str) -> str:
    return f"--{setting.replace('_', '-')}"


def load_settings(
    flags: Mapping[str, Any], environ: Mapping[str, str], file: tuple[Path, str] | None = None
) -> Settings:
    """`file` is the path of the settings file, and its text."""
    merged: _Layer = {}
    for layer in (
        _from_file(*file) if file else {},
        _from_environment(environ),
        {name: (value, flag(name)) for name, value in flags.items()},
    ):
        for names in _EITHER:
            if names <= layer.keys():
                first, second = (layer[name][1] for name in sorted(names))
                raise LotstreamError(f"give {first} or {second}, not both")
            if names & layer.keys():
                merged = {name: entry for name, entry in merged.items() if name not in names}
        merged |= layer
    return _validated(Settings, merged)


def from_keywords(model: type[G], keywords: Mapping[str, Any], where: str = "") -> G:
    """Check settings that a program gives by name. `where` starts each error."""
    keywords = {str(name).replace("-", "_"): value for name, value in keywords.items()}
    for name in keywords.keys() - model.model_fields.keys():
        kind, hint = "term" if where else "setting", suggestion(name, model.model_fields)
        raise LotstreamError(f"{where}{name} is not a {kind}.{hint}")
    return _validated(model, {k: (v, where + k) for k, v in keywords.items() if v is not None})


def _validated(model: type[G], layer: _Layer) -> G:
    try:
        return model(**{name: value for name, (value, _) in layer.items()})
    except ValidationError as error:
        name, cause = first_problem(error)
        raise LotstreamError(f"{layer[name][1]} {cause}" if name else cause) from None


def _from_environment(environ: Mapping[str, str]) -> _Layer:
    names = {PREFIX + name.upper(): name for name in Settings.model_fields}
    layer = {}
    for variable, value in environ.items():
        if variable in names:
            if value:
                layer[names[variable]] = value, variable
        elif (
            variable.startswith(PREFIX)
            and variable != f"{PREFIX}CONFIG"
            and not _SERVICE_LINK.fullmatch(variable)
        ):
            short = [name.removeprefix(PREFIX) for name in names]
            hint = suggestion(variable.removeprefix(PREFIX), short)
            hint = hint.replace("mean ", f"mean {PREFIX}")
            raise LotstreamError(f"the variable {variable} is not a setting.{hint}")
    return layer


def _from_file(path: Path, text: str) -> _Layer:
    try:
        table = tomllib.loads(text, parse_float=Decimal)
    except tomllib.TOMLDecodeError as error:
        hint = "; put a Windows path in 'single quotes'" if "\\" in text else ""
        raise LotstreamError(f"{path} is not TOML: {error}{hint}") from None
    layer = {}
    for key, value in table.items():
        name = key.replace("-", "_")
        if name not in Settings.model_fields:
            if isinstance(value, dict):
                raise LotstreamError(
                    f"{path}: [{key}] is a section, but all settings go at the top"
                )
            hint = suggestion(name.lower(), Settings.model_fields)
            raise LotstreamError(f"{path}: {key} is not a setting.{hint}")
        is_path = Settings.model_fields[name].annotation == Path | None or name == "state"
        if name in FILE_LISTS and isinstance(value, list):
            value = [_beside(path, entry) for entry in value]
        elif name in (*FILE_LISTS, *SINGLE_FILES):
            value = _beside(path, value)
        elif isinstance(value, str) and is_path and not is_address(value):
            value = path.parent / value
        elif name == "holidays" and (isinstance(value, list) or names_a_file(value)):
            entries = value if isinstance(value, list) else [value]
            value = [path.parent / entry if names_a_file(entry) else entry for entry in entries]
        layer[name] = value, f"{path}: {key}"
    return layer


def _beside(settings: Path, sheet: object) -> object:
    """Return where a sheet is that a settings file names."""
    is_file = isinstance(sheet, str) and sheet not in (NO_FILE, AUTO) and not is_address(sheet)
    return settings.parent / str(sheet) if is_file else sheet


def names_a_file(holidays: object) -> bool:
    return isinstance(holidays, str) and bool(re.search("[A-Za-z]", holidays))
