"""One self-contained HTML page. Data travels as JSON, and the script puts it in as text."""

import re
from base64 import b64encode
from functools import cache
from hashlib import sha256
from importlib.resources import files
from posixpath import dirname, join, normpath
from string import Template

from lotstream.messages.encode import Message, dumps
from lotstream.planning.time import SECOND, Calendar

_IMPORT = re.compile(r'^import \{[^}]*\} from "([^"]+)";\n', re.MULTILINE)
_EXPORT = re.compile(r"^export ", re.MULTILINE)


def render_page(name: str, data: Message) -> str:
    """Put a folder of `assets`, and the data for its script, into one file."""
    script = _script(f"{name}/main.js")
    return Template(_asset("frame.html")).substitute(
        body=_asset(f"{name}/body.html"),
        style=_asset("common/style.css") + _asset(f"{name}/style.css"),
        script=script,
        script_hash=b64encode(sha256(script.encode()).digest()).decode(),
        data=dumps(data).replace("<", "\\u003c"),  # so that no name can end the element
    )


def calendar_for_script(calendar: Calendar) -> Message:
    """Say what a script needs to find the start of any period: that of one, and their length."""
    fields: Message = {"name": calendar.name, "timezone": calendar.timezone}
    if calendar.numbered:
        return fields
    period = calendar.parse("2001-01-01")
    seconds = (calendar.start(period + 1) - calendar.start(period)) // SECOND
    return fields | {"period": period, "label": calendar.label(period), "seconds": seconds}


@cache
def _script(main: str) -> str:
    """Join a module and all that it imports. They share one scope, so their names must differ."""
    modules: dict[str, str] = {}

    def add(path: str) -> None:
        if path not in modules:
            text = _asset(path)
            for imported in _IMPORT.findall(text):
                add(normpath(join(dirname(path), imported)))
            modules[path] = _EXPORT.sub("", _IMPORT.sub("", text))

    add(main)
    return "".join(modules.values())


def _asset(path: str) -> str:
    return files("lotstream.report").joinpath("assets", *path.split("/")).read_text("utf-8")
