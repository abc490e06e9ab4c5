"""Plan the demand that arrives over MQTT, and publish the orders.

SIGTERM and Ctrl-C stop it cleanly. SIGHUP reads the terms again.
"""

import asyncio
import gc
import signal
from argparse import Namespace
from functools import partial

from lotstream.cli.options import Parser, policy_from, settings_from, with_password
from lotstream.daemon.app import Daemon, open_daemon
from lotstream.daemon.logs import configure_logs, log
from lotstream.errors import LotstreamError
from lotstream.planning.calendar import Calendar
from lotstream.planning.policy import Policy
from lotstream.report.live import respond
from lotstream.settings import model
from lotstream.settings.model import Settings


def arguments(parser: Parser) -> None:
    parser.add_settings(
        model.TermsSettings,
        model.BrokerSettings,
        model.StoreSettings,
        model.CalendarSettings,
        model.PlanningSettings,
        model.DaemonSettings,
        model.WireSettings,
        model.TextSettings,
    )


def main(args: Namespace, settings: Settings) -> None:
    configure_logs(settings.log_format, settings.log_level)
    signal.signal(signal.SIGHUP, signal.SIG_IGN)  # until there is something to reload
    # Item state has no cycles, and walking a large cache for them would stall every event.
    gc.freeze()
    gc.set_threshold(50_000, 1, 10_000)
    asyncio.run(_serve(args, with_password(settings), _policy(settings)))


def _policy(settings: Settings) -> Policy:
    return policy_from(settings, Calendar(settings.calendar or "day", settings.timezone), log.info)


async def _serve(args: Namespace, settings: Settings, policy: Policy) -> None:
    loop = asyncio.get_running_loop()
    hangup = asyncio.Event()
    with open_daemon(settings, policy, partial(respond, settings.name)) as daemon:
        loop.add_signal_handler(signal.SIGTERM, daemon.stop)
        loop.add_signal_handler(signal.SIGINT, daemon.stop)
        loop.add_signal_handler(signal.SIGHUP, hangup.set)
        reloads = asyncio.create_task(_reload(args, daemon, hangup))
        await daemon.run()
        reloads.cancel()


async def _reload(args: Namespace, daemon: Daemon, hangup: asyncio.Event) -> None:
    while await hangup.wait():
        hangup.clear()
        try:
            policy = await asyncio.to_thread(lambda: _policy(settings_from(args, log.info)))
            daemon.change_terms(policy)
        except LotstreamError as error:
            log.error("reload failed; the old terms stay in force", cause=str(error))
        else:
            log.info("reloaded", items=len(policy.items))
