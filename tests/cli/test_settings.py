import shlex
from decimal import Decimal
from importlib import import_module
from pathlib import Path

import pytest

from lotstream.cli.main import COMMANDS
from lotstream.cli.options import Parser
from lotstream.errors import LotstreamError
from lotstream.settings.sources import load_settings
from tests.support.tools import lotstream


def load(flags=None, environ=None, file=""):
    return load_settings(flags or {}, environ or {}, (Path("/etc/lots/a.toml"), file))


def test_flags_outrank_variables_which_outrank_the_file():
    settings = load(
        {"grace": "1", "holding_cost_per_year": "7"},
        {"LOTSTREAM_GRACE": "2", "LOTSTREAM_NAME": "east", "LOTSTREAM_SERVICE_HOST": "k8s"},
        'grace = 3\nname = "west"\nsetup-cost = 0.1\nholding_cost = 1\n'
        'items = "i.csv"\nprotocol = 5',
    )
    assert (settings.grace, settings.name, settings.setup_cost) == (1, "east", Decimal("0.1"))
    assert (settings.holding_cost, settings.items) == (None, Path("/etc/lots/i.csv"))


@pytest.mark.parametrize(
    ("source", "words"),
    [
        ({"file": "setup_cots = 1"}, "setup_cots is not a setting. Did you mean setup_cost"),
        ({"file": "[broker2]\nx = 1"}, "is a section"),
        ({"file": r'items = "C:\Users\x"'}, "single quotes"),
        ({"file": "grace = -1"}, "a.toml: grace must be greater than or equal to 0"),
        ({"environ": {"LOTSTREAM_BROKR": "x"}}, "Did you mean LOTSTREAM_BROKER"),
        (
            {"environ": {"LOTSTREAM_SETUP_COST": "0,4"}},
            "LOTSTREAM_SETUP_COST must be a finite number",
        ),
        ({"flags": {"timezone": "Europe/Berln"}}, "Did you mean Europe/Berlin"),
        ({"flags": {"calendar": "daily"}}, "Did you mean day"),
        ({"flags": {"broker": "http://x"}}, "mqtt://"),
        ({"flags": {"prefix": "a/#"}}, "without wildcards"),
        ({"flags": {"topics": "a/#/b"}}, "not a topic filter"),
        ({"flags": {"topics": "$share/g/lotstream/demand/#"}}, "split an item's demand"),
        ({"flags": {"topics": "a/+/c,a/b/#"}}, "could arrive twice"),
        ({"flags": {"topics": "#"}}, "would read lotstream/orders/# as demand"),
    ],
)
def test_a_mistake_is_named_with_its_source(source, words):
    with pytest.raises(LotstreamError, match=words):
        load(**source)


def test_a_settings_file_saved_on_windows(tmp_path):
    config = tmp_path / "settings.toml"
    config.write_bytes("setup_cost = 54\r\nholding_cost = 0.4\r\n".encode("utf-16"))
    result = lotstream("replay", "-", stdin="period,qty\n1,5\n", env={"LOTSTREAM_CONFIG": config})
    assert "cost 54 against" in result.stdout


def test_mistyped_flags_and_commands():
    assert "Did you mean --setup-cost?" in lotstream("run", "--setup-cots", "1", status=2).stderr
    assert "Did you mean replay?" in lotstream("repaly", status=2).stderr


@pytest.mark.parametrize("command", COMMANDS)
def test_help_fits_two_screens_and_has_an_example_that_the_command_takes(command):
    short, full = (
        lotstream(command, flag, env={"COLUMNS": 80}).stdout for flag in ("--help", "--help-all")
    )
    lines = short.splitlines()
    assert lines[0].startswith(f"usage: lotstream {command}")
    assert len(lines) <= 48
    assert max(map(len, lines)) <= 80
    parser = Parser(command, "")
    import_module(f"lotstream.cli.{command}").arguments(parser)
    assert all(flag in full for flag in parser._option_string_actions)
    for example in short.partition("example:\n")[2].replace("\\\n", "").splitlines() or [""]:
        program, name, *arguments = shlex.split(example.partition(" > ")[0], comments=True)
        assert (program, name, parser.parse_known_args(arguments)[1]) == ("lotstream", command, [])


def test_a_flag_that_the_help_leaves_out_is_still_suggested():
    assert "--keepalive" not in lotstream("run", "--help").stdout
    assert "Did you mean --keepalive?" in lotstream("run", "--keepalve=1", status=2).stderr
