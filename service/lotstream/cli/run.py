"""Plan the demand that arrives over MQTT, and publish the orders.

SIGTERM and Ctrl-C stop it cleanly. SIGHUP reads the terms again.
"""

import asyncio
import signal
import sys
from argparse import Namespace

from lotstream.cli.options import Parser, settings_from
from lotstream.daemon.monitoring import systemd
from lotstream.daemon.monitoring.logs import configure_logs, log
from lotstream.daemon.pipeline import gc_tuning
from lotstream.errors import LotstreamError
from lotstream.files.policy import load_policy
from lotstream.planning.terms import Policy
from lotstream.service import Service
from lotstream.settings import model
from lotstream.settings.model import Settings
from lotstream.settings.policy import check_sources

_EXAMPLE = "lotstream run --config firm.toml --broker mqtt://HOST --http 8080"
_COMMON_FLAGS = """
--config --broker --username --password-file --state --http --mode --setup-cost --holding-cost
--lead-time --items --release-at --timezone
"""


def arguments(parser: Parser) -> None:
    parser.set_help(_EXAMPLE, _COMMON_FLAGS)
    parser.add_settings(
        model.TermsSettings,
        model.BrokerSettings,
        model.StoreSettings,
        model.CalendarSettings,
        model.PlanningSettings,
        model.SupplierSettings,
        model.DaemonSettings,
        model.InstanceSettings,
        model.WireSettings,
        model.TableSettings,
        model.TextSettings,
        only={model.TableSettings: ["column", "where"]},
    )


def main(args: Namespace, settings: Settings) -> None:
    need_posix("run")
    configure_logs(settings.log_format, settings.log_level)
    signal.signal(signal.SIGHUP, signal.SIG_IGN)  # until there is something to reload
    systemd.speak_for_the_process()
    gc_tuning.tune()
    # The store's thread needs the interpreter between statements, and would wait 5 ms each time.
    sys.setswitchinterval(0.001)
    asyncio.run(_serve(args, settings))


def need_posix(command: str) -> None:
    """Stop on a system without the signals and the boot clock that the daemon relies on."""
    if not hasattr(signal, "SIGHUP"):
        raise LotstreamError(
            f"`lotstream {command}` needs Linux or another POSIX system. On Windows, run it in WSL "
            "or a container; `plan`, `send` and all other commands work here"
        )


async def _serve(args: Namespace, settings: Settings) -> None:
    def read_terms(current: Settings) -> Policy:
        policy = load_policy(current, log.info)
        check_sources(settings, policy, log.warning)
        return policy

    service = Service._from_settings(settings, lambda: settings_from(args, log.info), read_terms)
    loop = asyncio.get_running_loop()
    loop.add_signal_handler(signal.SIGHUP, service.reload)
    for stop in (signal.SIGTERM, signal.SIGINT):
        loop.add_signal_handler(stop, service.stop)
    await service.run()
