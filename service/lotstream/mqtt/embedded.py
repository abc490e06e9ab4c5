"""A broker for trials and tests. It speaks MQTT 3.1.1, lets anyone in and stores nothing."""

import signal
import socket
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from iotcore import Broker

from lotstream.errors import LotstreamError
from lotstream.messages import limits
from lotstream.settings.addresses import Address

MOST_RETAINED = 100
"""The most retained messages that this broker gives a new subscription at QoS 1."""


def free_address(host: str) -> Address:
    try:
        with socket.create_server((host, 0)) as probe:
            return Address(host, probe.getsockname()[1])
    except OSError as error:
        raise LotstreamError(f"the embedded broker cannot listen on {host} ({error})") from None


@contextmanager
def embedded_broker(address: Address) -> Iterator[Callable[[], bool]]:
    """Run it in a process of its own. Give a function that tells whether that still runs."""
    try:
        # Its limit is above our own, so that a payload past ours is rejected aloud.
        host, most = socket.gethostbyname(address.host), 4 * limits.PAYLOAD_BYTES
        with _signals_blocked():
            broker = Broker(address.port, host, max_payload_size=most).start()
    except (OSError, RuntimeError, ValueError) as error:
        raise LotstreamError(
            f"the embedded broker cannot listen on {address} ({error}); "
            "choose another with --embedded-listen"
        ) from None
    try:
        yield lambda: broker.is_running
    finally:
        time.sleep(0.2)  # it answers a publish before it has passed it on
        broker.stop()


@contextmanager
def _signals_blocked() -> Iterator[None]:
    """Keep Ctrl-C from a process that is started meanwhile, so that it outlives our goodbye."""
    if not hasattr(signal, "pthread_sigmask"):  # Windows
        yield
        return
    mask = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT, signal.SIGHUP})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, mask)
