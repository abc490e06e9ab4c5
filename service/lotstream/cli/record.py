"""Capture the messages on the daemon's topics and sources, with their times, until Ctrl-C.

It has a session of its own, so the daemon misses nothing. `replay` plans the file, which may be
added to by another run.
"""

import asyncio
import signal
from argparse import Namespace
from pathlib import Path

from lotstream.cli.options import Parser, note
from lotstream.files.formatting import counted
from lotstream.files.policy import with_password
from lotstream.files.recordings.recorder import Recorder, open_recording
from lotstream.mqtt.endpoint import Endpoint, make_endpoint
from lotstream.mqtt.transport import run_with_sockets
from lotstream.settings import model
from lotstream.settings.model import Settings

_EXAMPLE = "lotstream record monday.jsonl --config firm.toml --username capture"
_COMMON_FLAGS = "--config --broker --username --password-file --topics"


def arguments(parser: Parser) -> None:
    parser.set_help(_EXAMPLE, _COMMON_FLAGS)
    parser.add_argument("file", type=Path, metavar="FILE", help="the recording")
    parser.add_settings(
        model.BrokerSettings,
        model.DaemonSettings,
        model.InstanceSettings,
        model.WireSettings,
        only={model.DaemonSettings: ["topics"], model.WireSettings: ["prefix", "demand_topic"]},
    )


def main(args: Namespace, settings: Settings) -> None:
    endpoint = make_endpoint(with_password(settings))
    file, saved = open_recording(args.file)
    with file:
        recorder = Recorder(file, saved, settings, note)
        run_with_sockets(_record(recorder, endpoint))
    print(f"recorded {counted(recorder.count, 'message')} in {args.file}")
    if not recorder.count:
        note("if there were any, see whether the broker's ACL lets this user read those topics")


async def _record(recorder: Recorder, endpoint: Endpoint) -> None:
    stop, loop = asyncio.Event(), asyncio.get_running_loop()
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: loop.call_soon_threadsafe(stop.set))
    await recorder.run(endpoint, stop)
