"""The files under deploy/, each with the tool that would use it."""

import json
import math
import re
import subprocess
import sys
import time
from functools import partial
from pathlib import Path

import pytest
import yaml

from lotstream import Planner
from lotstream.daemon.monitoring.feed import FAULTS
from lotstream.settings.sources import load_settings
from tests.support.client import OUTPUT, event
from tests.support.prometheus import Prometheus
from tests.support.recorder import Recorder
from tests.support.sheets import write_sheets
from tests.support.tools import ROOT, lotstream, need, until

DEPLOY = ROOT / "deploy"


def test_the_systemd_units(tmp_path):
    units = [tmp_path / path.name for path in DEPLOY.glob("lotstream*") if path.suffix != ".toml"]
    for unit in units:
        text = (DEPLOY / unit.name).read_text()
        unit.write_text(text.replace("/opt/lotstream/bin", str(Path(sys.executable).parent)))
    analyze = need("systemd-analyze")
    result = subprocess.run([analyze, "verify", *units], capture_output=True, text=True, check=True)
    assert (len(units), "lotstream" in result.stderr) == (3, False)
    for unit in tmp_path.glob("*.service"):
        subprocess.run([analyze, "security", "--offline=true", "--threshold=20", unit], check=True)


@pytest.mark.slow
async def test_the_nightly_units_command_sends_the_sheets_that_the_settings_suggest(lab, tmp_path):
    broker, today = lab.mosquitto(), time.strftime("%F")
    text = re.sub(
        r"(?m)^# (mode|stock|sales|purchases) =", r"\1 =", (DEPLOY / "lotstream.toml").read_text()
    )
    (tmp_path / "lotstream.toml").write_text(text.replace("1883", str(broker.port)))
    (tmp_path / "password").write_text("secret")
    write_sheets(
        tmp_path,
        stock="Item,Qty on Hand\nbolt,4\n",
        sales=f"Order No.,Item,Due Date,Outstanding Qty\nSO-1,bolt,{today},5\n",
        purchases=f"PO No.,Item,Expected Receipt Date,Outstanding Qty\nPO-1,bolt,{today},1\n",
    )
    await lab.daemon(broker, mode="release", calendar="day").start()
    unit = (DEPLOY / "lotstream-send.service").read_text().replace("\\\n", "")
    command = re.search("ExecStart=/opt/lotstream/bin/lotstream (.*)", unit)[1]
    command = re.sub(r"/etc/lotstream|\$\{\w+_DIRECTORY}", str(tmp_path), command)
    assert "main has planned 1 position" in lotstream(*command.split()).stdout


def test_the_runbook_says_what_to_do_at_each_alert_and_fault_of_the_feed():
    runbook = (ROOT / "docs" / "runbook.md").read_text()
    alerts = ["LotstreamPositionsStale", "LotstreamFeedFault", "LotstreamSupplyVanished"]
    assert [name for name in (*alerts, *FAULTS, "old_terms") if f"`{name}`" not in runbook] == []


@pytest.mark.slow
async def test_the_alerts_fire_and_use_only_metrics_that_exist(lab):
    subprocess.run(
        [need("promtool"), "test", "rules", ROOT / "tests/fixtures/alerts_test.yaml"], check=True
    )
    daemon, _ = await lab.running(lab.embedded())
    served = set(re.findall(r"^\w+", daemon.get("/metrics")[1], re.MULTILINE))
    used = set(re.findall(r"(?:lotstream|process)_\w+", (DEPLOY / "alerts.yaml").read_text()))
    assert used
    assert used <= served


@pytest.mark.slow
async def test_no_alert_fires_when_a_standby_of_two_days_takes_over(lab, postgres, tmp_path):
    def scrape():
        """Return the samples, with times as seconds from now, and the process two days old."""
        samples = dict(re.findall(r"^([a-z]\S+) (\S+)$", standby.get("/metrics")[1], re.MULTILINE))
        for name, value in samples.items():
            if name.endswith("timestamp_seconds"):
                samples[name] = round(float(value) - time.time())
        return samples | {"process_start_time_seconds": -2 * 86_400}

    active, client = await lab.running(lab.mosquitto(), state=postgres.database())
    standby = lab.daemon(client.broker, state=active.state).launch()
    await client.send([event(1, 10), event(9, 100), event(2, 7)])
    await client.got("summary", late_units=7)
    await standby.logged("standby")
    await until(lambda: active.metric("lotstream_outbox_depth") == 0)
    before = scrape()
    await active.stop()
    await standby.ready()
    await until(lambda: standby.metric("lotstream_outbox_depth") == 0)
    after = scrape()
    assert float(after["lotstream_late_units"]) == 7
    series = [
        {"series": name, "values": f"{before.get(name, '_')}x10 {after[name]}x20"} for name in after
    ]
    series.append({"series": 'lotstream_active{instance="other"}', "values": "1x10 stale"})
    quiet = [{"expr": "ALERTS", "eval_time": f"{n}m", "exp_samples": []} for n in (9, 12, 30)]
    case = {"interval": "1m", "input_series": series, "promql_expr_test": quiet}
    rules = {"rule_files": [str(DEPLOY / "alerts.yaml")], "tests": [case]}
    (file := tmp_path / "takeover.yaml").write_text(yaml.safe_dump(rules))
    subprocess.run([need("promtool"), "test", "rules", file], check=True)


@pytest.mark.parametrize(
    ("file", "service"), [("compose.yaml", "lotstream"), ("compose.standby.yaml", "second")]
)
def test_a_compose_file_gives_valid_settings(file, service):
    environment = yaml.safe_load((DEPLOY / file).read_text())["services"][service]["environment"]
    config = DEPLOY / "lotstream.toml"
    settings = load_settings({}, environment, (config, config.read_text()))
    assert (settings.broker, settings.username) == ("mqtt://mosquitto:1883", "lotstream")
    assert service in settings.http_names  # without any, the page would answer to all names


@pytest.mark.slow
async def test_mosquitto_on_our_configuration_keeps_a_backlog_over_a_restart(lab):
    def config(broker):
        passwords = broker.folder / "passwords"
        passwords.touch()
        for user in ("lotstream", "erp", "capture"):
            subprocess.run([need("mosquitto_passwd"), "-b", passwords, user, "secret"], check=True)
        text = (DEPLOY / "mosquitto.conf").read_text().replace("1883", str(broker.port))
        text = text.replace("/etc/mosquitto/acl", str(DEPLOY / "acl"))
        if "\nmax_packet_size" not in text:
            text += "max_packet_size 2000000\n"  # as from version 2.1 on
        return re.sub("/etc/mosquitto|/var/lib/mosquitto", str(broker.folder), text)

    broker = lab.mosquitto(config=config)
    erp = await lab.client(broker, filters=OUTPUT, login=("erp", "secret"))
    from_the_file = dict.fromkeys(["setup_cost", "holding_cost", "calendar"])
    env = {"LOTSTREAM_CONFIG": DEPLOY / "lotstream.toml", "LOTSTREAM_PASSWORD": "secret"}
    (items := lab.folder / "items.csv").write_text("item,mode\nnut,release\n")
    settings = {"clock": True, "lead_time": 0, "items": items, **from_the_file}
    daemon = await lab.daemon(broker, env=env, **settings).start()
    await daemon.logged("tick")  # only after one do the events below come late
    await daemon.stop()
    position = {"type": "position", "item": "nut", "as_of": "2020-03-02", "on_hand": 0}
    await erp.send(*(event("2020-03-02", 1, id=f"e{n}") for n in range(3000)), "bad", position)
    broker.stop()
    broker.start()
    await daemon.start()
    capture = await Recorder(lab, broker, env, username="capture").start()
    await erp.send(event("2020-03-02", 1, note="x" * 4_190_000))
    await capture.has(1)
    await daemon.counted(3002)
    for branch in ("orders", "late", "advice", "rejected", "ratio", "summary", "status"):
        await erp.got(branch)
    await until(lambda: daemon.metric("lotstream_outbox_depth") == 0)
    assert daemon.metric("lotstream_denied_publishes_total") == 0
    assert daemon.get("/readyz")[0] == 200


@pytest.mark.slow
async def test_each_query_of_the_dashboard_finds_data_in_a_prometheus_that_scrapes_the_daemon(lab):
    daemon, client = await lab.running(lab.embedded())
    prometheus = lab.broker(Prometheus, daemon.settings["http"])
    dashboard = json.loads((DEPLOY / "dashboard.json").read_text())
    await client.send([event(t, units) for t, units in enumerate([30, 100, 20, 25], 1)])
    ratio = (await client.got("summary", units=175))["ratio"]
    assert ratio > 1

    def values(expression):
        for name, value in (("$instance", ".*"), ("$__rate_interval", "1m")):
            expression = expression.replace(name, value)
        return [number for number in prometheus.query(expression) if not math.isnan(number)]

    first = min(dashboard["panels"], key=lambda p: (p["gridPos"]["y"], p["gridPos"]["x"]))
    assert first["title"] == "Competitive ratio"
    await until(lambda: values(first["targets"][0]["expr"]) == [float(ratio)])
    await client.send("one more, between two scrapes")
    for panel in dashboard["panels"]:
        for target in panel["targets"]:
            await until(partial(values, target["expr"]))
    _, instances = dashboard["templating"]["list"]
    assert values(re.fullmatch(r"label_values\((\w+), instance\)", instances["query"])[1]) == [1]


@pytest.mark.parametrize(
    ("file", "service"), [("compose.yaml", "lotstream"), ("compose.standby.yaml", "second")]
)
def test_the_items_file_that_the_settings_suggest_is_in_the_container(file, service):
    config = DEPLOY / "lotstream.toml"
    text = re.sub(r"(?m)^# (items =|\[\[source|topic =|kind =)", r"\1", config.read_text())
    items = load_settings({}, {}, (config, text)).items
    assert Planner(items=items).send(event("2026-03-02", 1, "example"))[0]["type"] == "opened"
    volumes = yaml.safe_load((DEPLOY / file).read_text())["services"][service]["volumes"]
    assert f"./{items.parent.name}:/etc/lotstream/{items.parent.name}:ro" in volumes
