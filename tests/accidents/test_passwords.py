"""Odd passwords, in every form of address and in every place where an address can be typed."""

import random
import shlex
import subprocess
from urllib.parse import quote

import psycopg
import pytest
from psycopg import sql

from tests.support.brokers import HOST, free_port
from tests.support.forking import Fork
from tests.support.tools import environment, lotstream

pytestmark = pytest.mark.slow

MARKS = [*"=@:/?#&%;'\"\\[], +*$", "ä", "://", "%40", "\n", " -", "&x="]
FORMS = [
    "postgresql://lots:{password}@{at}/erp",
    "postgres://lots:{password}@{at}",
    "postgresql://lots@{at}/erp?password={password}",
    "postgresql://{at}?password={password}&sslmode=disable",
    "postgresql:///erp?host={host}&port={port}&sslpassword={password}",
    "postgresql:/lots:{password}@{at}/erp",
    "postgresql//lots:{password}@{at}/erp",
    "postgresql+psycopg://lots:{password}@{at}/erp",
    "jdbc:postgresql://{at}/erp?user=lots&password={password}",
    "lots:{password}@{at}/erp",
    "host={host} port={port} password={password}",
    "password = '{password}' host={host} port={port}",
    "Server={host};Port={port};Pwd={password}",
    "mqtt://lots:{password}@{at}",
    "ws://lots:{password}@{at}/mqtt",
]
COSTS = ["--setup-cost=1", "--holding-cost=1"]
PLACES = [
    ["{}"],
    ["--state", "{}", "status"],
    ["status", "{}"],
    ["status", "--state", "{}"],
    ["status", "--stat={}"],
    ["status", "--format", "{}"],
    ["status", "--config", "{}"],
    ["status", "--name", "{}"],
    ["backup", "copy.db", "--state={}"],
    ["backup", "{}"],
    ["copy", "{}", "copy.db"],
    ["replay", "{}", *COSTS],
    ["send", "demand.jsonl", "--broker", "{}"],
    ["run", *COSTS, "--broker=mqtt://{at}", "--http={}"],
    ["run", *COSTS, "--broker=mqtt://{at}", "--state=lotstream.db", "--items={}"],
]


def odd_passwords(seed):
    """Each has two words that occur nowhere else, with one of the marks between them."""
    rng = random.Random(seed)
    for mark in rng.sample(MARKS, len(MARKS)):
        words = ["".join(rng.choices("qxzjkvw", k=9)) for _ in range(2)]
        yield rng.choice(["", "", "123/", mark]) + mark.join(words), words


def shown(folder, arguments, env=None):
    """Return all that a command prints, with the name of every file that is then in its folder."""
    streams = ["/dev/null", folder / "output", folder / "output"]
    env = environment({"PGHOST": HOST, "PGPORT": free_port(), **(env or {})})
    Fork(arguments, env, folder, streams, ("no_names", HOST)).wait()
    text = streams[1].read_text()
    streams[1].unlink()
    assert "Traceback" not in text, text
    return text + " ".join(map(str, folder.rglob("*")))


@pytest.mark.parametrize("form", FORMS)
def test_no_command_shows_a_password(tmp_path, form):
    port = free_port()  # nothing listens on it
    (tmp_path / "demand.jsonl").write_text('{"item": "bolt", "period": 1, "quantity": 1}\n')
    for number, (password, words) in enumerate(odd_passwords(form)):
        at = f"{HOST}:{port}"
        address = form.format(password=password, at=at, host=HOST, port=port)
        place = [word.replace("{at}", at) for word in PLACES[number % len(PLACES)]]
        text = shown(tmp_path, [word.replace("{}", address) for word in place])
        text += shown(tmp_path, ["verify"], {"LOTSTREAM_STATE": address})
        if " " in address:  # without quotes
            text += shown(tmp_path, ["verify", "--state", *address.split()])
        assert not any(word in text for word in words), (address, place, text)


@pytest.mark.parametrize("in_a_file", [False, True])
@pytest.mark.parametrize("text", ["host=db password=qxzjkvw", "dbname=qxzjkvw", "me:qxzjkvw@db"])
async def test_a_connection_string_does_not_become_a_file(lab, tmp_path, text, in_a_file):
    (config := tmp_path / "lotstream.toml").write_text(f"state = '{text}'")
    daemon = lab.daemon(lab.embedded())
    daemon.launch(**{"state": None, "config": config} if in_a_file else {"state": text})
    assert await daemon.exited() == 1
    assert "postgresql://" in daemon.log
    assert "qxzjkvw" not in daemon.log + str(list(tmp_path.iterdir()))


def test_a_settings_file_in_another_encoding_is_not_quoted(tmp_path):
    (tmp_path / "old.toml").write_bytes("password = 'qxzjkvw-äöü'\n".encode("cp1252"))
    text = shown(tmp_path, ["status", "--config=old.toml"])
    assert "not UTF-8" in text
    assert "qxzjkvw" not in text


@pytest.mark.parametrize("form", ["odd:{}@{at}/{name}", "odd@{at}/{name}?password={}"])
async def test_a_daemon_logs_in_with_an_odd_password_and_never_shows_it(lab, postgres, form):
    name, (password, words) = postgres.database().rpartition("/")[2], next(odd_passwords(form))
    password += "".join(MARKS)
    with psycopg.connect(postgres.url(), autocommit=True) as session:
        if not session.execute("SELECT FROM pg_roles WHERE rolname = 'odd'").rowcount:
            session.execute("CREATE ROLE odd LOGIN SUPERUSER")
        session.execute(sql.SQL("ALTER ROLE odd PASSWORD {}").format(password))
    url = "postgresql://" + form.format(
        quote(password, ""), at=f"{HOST}:{postgres.port}", name=name
    )
    daemon = await lab.daemon(lab.embedded(), state=url).start()
    text = lotstream("status", state=url).stdout
    with psycopg.connect(postgres.url(), autocommit=True) as session:
        session.execute("ALTER ROLE odd PASSWORD 'another'")
    status, page = daemon.get("/")
    text += page + daemon.get("/metrics")[1] + daemon.get("/readyz")[1] + daemon.log
    assert (status, "authentication failed" in page) == (500, True)
    assert not any(word in text for word in words)


async def test_the_pg_dump_line_keeps_a_host_from_the_query(lab, postgres, tmp_path):
    url = postgres.database()
    await (await lab.daemon(lab.embedded(), state=url).start()).stop()
    given = psycopg.conninfo.conninfo_to_dict(url)
    state = f"postgresql:///{given['dbname']}?" + "&".join(f"{k}={v}" for k, v in given.items())
    error = lotstream("backup", tmp_path / "night.dump", state=state, status=1).stderr
    command = shlex.split(error[error.index("pg_dump") :])
    assert f"host={HOST}" in command[-1]
    assert given["password"] not in error
    subprocess.run(command, env=environment({"PGPASSWORD": given["password"]}), check=True)
    assert (tmp_path / "night.dump").stat().st_size
