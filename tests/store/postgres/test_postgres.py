"""What only PostgreSQL has: instances in one database, logins, and copying."""

import shutil
import subprocess
import sys
from contextlib import ExitStack

import psycopg
import pytest
import trustme

from tests.support.brokers import HOST, free_port
from tests.support.client import FLUSH, event
from tests.support.postgres import PASSWORD, Postgres, execute
from tests.support.tools import ROOT, lotstream, parse, until

pytestmark = pytest.mark.slow


@pytest.mark.parametrize("format", [1, 2])
def test_a_copy_goes_there_and_back_and_overwrites_nothing(postgres, tmp_path, format):
    first = shutil.copy(ROOT / "tests" / "fixtures" / f"format-{format}.db", tmp_path)
    url, last = postgres.database(), tmp_path / "back.db"
    for source, target in ((first, url), (url, last)):
        assert "copied and verified" in lotstream("copy", source, target, name="east").stdout
        assert "holds data" in lotstream("copy", source, target, name="east", status=1).stderr
    for command in (["export"], ["orders", "--format=csv"], ["orders", "--planned"]):
        assert (
            len({lotstream(*command, state=s, name="east").stdout for s in (first, url, last)}) == 1
        )


async def test_a_copy_needs_a_stopped_store_that_verifies_and_can_go_on(lab, store, postgres):
    daemon, client = await lab.running(lab.mosquitto())
    await client.send(event(1, 10))
    await daemon.counted(1)
    target, other = postgres.database(), postgres.database()
    assert "in use" in lotstream("copy", daemon.state, target, status=1).stderr
    await daemon.stop()
    lotstream("copy", daemon.state, target)
    execute(daemon.state, "DELETE FROM journal WHERE id IS NOT NULL")
    assert "does not verify" in lotstream("copy", daemon.state, other, status=1).stderr
    assert "no instance main" in lotstream("verify", state=other, status=1).stderr
    await daemon.start(state=target)
    await client.send(event(1, 10), FLUSH)
    await client.got("orders", type="closed", quantity=10, seq=2)


async def test_status_lists_instances_their_processes_and_their_sum(lab, postgres):
    client, url, daemons = await lab.client(lab.mosquitto()), postgres.database(), {}
    for name in ("east", "w" * 63 + "1", "w" * 63 + "2"):
        topic = f"lotstream/demand/{name}"
        daemons[name] = await lab.daemon(client.broker, state=url, name=name, topics=topic).start()
        await client.send({"period": 1, "quantity": 5}, topic=topic)
        await client.got(f"summary/{name}", items=1)
    await daemons[name].stop()
    lines = lotstream("status", state=url, instances=True, format="jsonl").stdout.splitlines()
    rows = {row["name"]: row["active"] for row in map(parse, lines)}
    assert (list(rows), rows[name]) == (list(daemons), None)
    assert rows["east"].endswith(f"pid {daemons['east'].process.pid}")
    table = lotstream("status", state=url).stdout
    assert rows["east"] in table
    assert "3 items, 3 orders: cost 162" in table
    assert "1 item, 1 order" in lotstream("status", state=url, name="east").stdout
    assert "among these: east" in lotstream("orders", state=url, status=1).stderr
    assert "pg_dump" in lotstream("backup", "x", state=url, name="east", status=1).stderr


@pytest.mark.parametrize(
    "url",
    [
        "postgresql://lots:wrong-{secret}@{at}/postgres",
        "postgresql://lots@{at}/postgres?password=wrong-{secret}",
        "postgresql://lots:{secret}@{at}/missing",
        "postgresql://lots:{secret}%zz@{at}/postgres",
        "postgresql://lots:x@{secret}@{at}/postgres",
        "postgresql://lots:{secret}/x@{at}/postgres",
        "postgresql://lots:{secret}@{at}/postgres?nonsense=1",
        "postgresql+psycopg://lots:{secret}@{at}/postgres",
    ],
)
async def test_a_bad_url_stops_and_never_shows_its_password(lab, postgres, url):
    url = url.format(secret=PASSWORD, at=f"{HOST}:{postgres.port}")
    daemon = lab.daemon(lab.embedded(), state=url).launch()
    assert await daemon.exited() == 1
    shown = daemon.log + lotstream("status", state=url, status=1).stderr
    shown += lotstream("status", url, status=2).stderr
    assert "Traceback" not in shown
    assert PASSWORD not in shown


@pytest.mark.parametrize(("language", "user"), [("de_DE", "Benutzer"), ("fr_FR", "utilisateur")])
async def test_a_refused_login_is_told_from_an_outage_in_any_language(lab, language, user):
    server, broker = Postgres("max_connections = 4").speak(language), lab.embedded()
    lab.stack.callback(server.remove)
    url = server.start().url()
    wrong = lab.daemon(broker, state=url.replace(PASSWORD, "wrong")).launch()
    missing = lab.daemon(broker, state=server.url("missing")).launch()
    for daemon in (wrong, missing):
        assert (await daemon.exited(), "refuses the login" in daemon.log) == (1, True)
    assert user in wrong.log

    with ExitStack() as sessions:  # a server that is full is waited for
        for _ in range(4):
            sessions.enter_context(psycopg.connect(url))
        daemon = lab.daemon(broker, state=url).launch()
        await daemon.logged("cannot reach")
    await daemon.logged("online")


async def test_libpqs_variables_password_file_hosts_and_tls(lab, tmp_path):
    server, authority = Postgres(), trustme.CA()
    lab.stack.callback(server.remove)
    key = server.folder / "data" / "server.pem"
    authority.issue_cert(HOST).private_key_and_cert_chain_pem.write_to_path(key)
    key.chmod(0o600)
    shutil.chown(key, server.folder.stat().st_uid)
    with (server.folder / "data" / "postgresql.conf").open("a") as file:
        file.write("ssl = on\nssl_cert_file = 'server.pem'\nssl_key_file = 'server.pem'\n")
    authority.cert_pem.write_to_path(tmp_path / "ca.pem")
    (passwords := tmp_path / "pgpass").write_text(f"*:*:*:lots:{PASSWORD}\n")
    passwords.chmod(0o600)
    env = {"PGUSER": "lots", "PGPASSFILE": passwords, "PGSSLROOTCERT": tmp_path / "ca.pem"}
    url = f"postgresql://{HOST}:{free_port()},{HOST}:{server.port}/postgres?sslmode=verify-full"

    daemon = lab.daemon(lab.embedded(), state=url, env=env).launch()
    await daemon.logged("cannot reach")
    assert [daemon.get(path)[0] for path in ("/healthz", "/readyz", "/metrics")] == [200, 503, 200]
    server.start()
    await daemon.logged("online")
    assert len(daemon.entries("cannot reach")) == 1
    await until(lambda: "0 items" in lotstream("status", state=url, env=env).stdout)


def test_a_missing_extra_says_how_to_install_it():
    hidden = (
        "import sys; sys.modules['psycopg'] = None; from lotstream.cli.main import main; main()"
    )
    command = [sys.executable, "-c", hidden, "status", f"--state=postgresql://{HOST}:1/x"]
    assert (
        "pip install '.[postgres]'"
        in subprocess.run(command, capture_output=True, text=True).stderr
    )
