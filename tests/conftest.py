from contextlib import ExitStack
from itertools import count

import pytest

pytest.register_assert_rewrite("tests.support")

from lotstream.mqtt.embedded import embedded_broker  # noqa: E402
from lotstream.settings.addresses import Address  # noqa: E402
from tests.support.brokers import HOST, Broker, Mosquitto, free_port  # noqa: E402
from tests.support.client import Client, event  # noqa: E402
from tests.support.daemon import Clock, Daemon  # noqa: E402
from tests.support.factory import Factory  # noqa: E402
from tests.support.postgres import Postgres  # noqa: E402


class Lab:
    """Starts brokers, daemons and clients for one test, and ends them after it."""

    def __init__(self, folder, stack):
        self.folder = folder
        self.stack = stack
        self.numbers = count()
        self.new_state = lambda folder: folder / "lotstream.db"

    def embedded(self):
        address = Address(HOST, free_port())
        self.stack.enter_context(embedded_broker(address))
        return Broker(address.port, "3.1.1")

    def mosquitto(self, *lines, **options):
        return self.broker(Mosquitto, *lines, **options)

    def broker(self, kind, *lines, **options):
        broker = kind(self.folder / f"broker-{next(self.numbers)}", *lines, **options)
        self.stack.callback(broker.stop)
        return broker.start()

    def daemon(self, broker, /, **settings):
        folder = self.folder / f"daemon-{next(self.numbers)}"
        daemon = Daemon(
            folder, broker, **{"state": settings.get("state") or self.new_state(folder)} | settings
        )
        self.stack.callback(daemon.kill)
        return daemon

    async def client(self, broker, **options):
        client = Client(broker, **options)
        self.stack.callback(client.close)
        return await client.ready()

    async def running(self, broker, /, **settings):
        """Return a daemon that is online, and a client that hears it."""
        client = await self.client(broker)
        return await self.daemon(broker, **settings).start(), client


@pytest.fixture
def lab(tmp_path):
    with ExitStack() as stack:
        yield Lab(tmp_path, stack)


@pytest.fixture(scope="session")
def postgres():
    server = Postgres("fsync = off")
    yield server.start()
    server.remove()


@pytest.fixture(params=["sqlite", pytest.param("postgres", marks=pytest.mark.slow)])
def store(request, lab):
    """Run a test on both. The lab's daemons each get a new store of that kind."""
    if request.param == "postgres":
        server = request.getfixturevalue("postgres")
        lab.new_state = lambda folder: server.database()
    return request.param


@pytest.fixture(params=["5", pytest.param("3.1.1", marks=pytest.mark.slow)])
def protocol(request):
    return request.param


@pytest.fixture
def mosquitto(lab, protocol):
    return lab.mosquitto(protocol=protocol)


@pytest.fixture
def clock(tmp_path):
    return Clock(tmp_path / "now")


@pytest.fixture
async def planners_day(lab, store, clock):
    """On 3 March, bolt has one order just closed and one planned, and nut will be short."""
    client = await lab.client(lab.embedded())
    terms = {"mode": "release", "lead_time": 3, "safety_stock": 5, "pack_size": 12}
    daemon = await lab.daemon(client.broker, calendar="day", **terms).start(clock.rig)
    await daemon.ticked("2026-03-02")
    count = {"type": "stock", "item": "bolt", "quantity": 20}
    await client.send([count, event("2026-03-06", 90), event("2026-03-20", 300)])
    await daemon.counted(3)
    clock.set("2026-03-03")
    await client.got("orders", type="closed")
    amendment = {"type": "amend", "item": "bolt", "order_id": "bolt-1", "quantity": 84}
    await client.send([amendment, event("2026-03-05", 40, "=nut")])
    await daemon.counted(5)
    return daemon, client


@pytest.fixture
def factory(tmp_path):
    return Factory(tmp_path)
