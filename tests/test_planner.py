"""`lotstream.Planner`, as a program that embeds it sees it."""

import json
import subprocess
import sys
from datetime import date
from decimal import Decimal
from fractions import Fraction
from operator import itemgetter
from uuid import UUID

import numpy as np
import pytest

import lotstream as library
from lotstream import Planner
from tests.support import synthetic
from tests.support.daemon import TERMS
from tests.support.tools import ROOT, has_all_of, lotstream, order_book, parse

COSTS = {"setup_cost": 54, "holding_cost": 0.4}


def line(period, quantity, **fields):
    return {"item": "bolt", "period": period, "quantity": quantity} | fields


def test_an_order_closes_at_the_tick_into_its_release_day():
    planner = Planner(mode="release", lead_time=3, items={"bolt": COSTS})
    assert planner.send({"type": "tick", "period": "2026-03-02"}) == []
    (opened,) = planner.send(line("2026-03-06", 10.5))
    assert (opened["type"], opened["release_by"]) == ("opened", "2026-03-03")
    (closed,) = planner.send('{"type": "tick", "period": "2026-03-03"}')
    assert (closed["order_id"], closed["quantity"]) == ("bolt-1", Decimal("10.5"))
    assert [type(closed[name]) for name in ("setup_cost", "quantity")] == [int, Decimal]
    assert (planner.ratio("bolt")["ratio"], planner.summary()["fill_rate"]) == (1, 1)


async def test_it_returns_what_the_daemon_publishes(lab):
    events = [*synthetic.stream(2, 300, 6), [line(1, "x"), line(10**7, 1), 5], "{", {"id": 1}]
    payloads = [event if isinstance(event, str) else json.dumps(event) for event in events]
    planner = Planner(**TERMS)
    expected = [message for payload in payloads for message in planner.send(payload)]
    assert {"opened", "closed", "late", "rejected"} <= {message["type"] for message in expected}

    daemon, client = await lab.running(lab.mosquitto())
    await client.send(*payloads)
    await client.got("rejected", id="1")
    await daemon.stop()
    await client.got("status", state="offline")
    heard = client.messages("")
    assert [m for m in heard if m.get("type") not in (None, "ratio", "summary")] == expected
    summary = planner.summary()  # a new daemon's last 90 days are all that it has seen
    recent = {"recent_ratio": summary["ratio"], "recent_fill_rate": summary["fill_rate"]}
    assert client.messages("summary")[-1] == summary | recent
    item = expected[0]["item"]
    assert client.messages("ratio", item=item)[-1] == planner.ratio(item)


@pytest.mark.slow
def test_a_real_order_book_gives_the_messages_of_replay(tmp_path):
    book, items, _ = order_book(tmp_path, "mixed")
    settings = {"mode": "release", "items": items, "anticipate": 56}
    planner = Planner(**settings)
    messages = [m for text in book.read_text().splitlines() for m in planner.send(text)]
    printed = lotstream("replay", book, format="jsonl", no_flush=True, **settings).stdout
    *replayed, summary = map(parse, printed.splitlines())
    assert messages == [message for message in replayed if message["type"] != "ratio"]
    assert planner.summary() == summary


def test_an_exported_journal_brings_its_own_terms():
    journal = lotstream("export", state=ROOT / "tests" / "fixtures" / "format-3.db").stdout
    planner = Planner(timezone=parse(journal.partition("\n")[0])["timezone"], **COSTS)
    messages = [m for text in journal.splitlines() for m in planner.send(text) if "seq" in m]
    decided = (ROOT / "tests" / "fixtures" / "format-3.jsonl").read_text().splitlines()
    by_seq = itemgetter("item", "seq")
    pairs = zip(sorted(messages, key=by_seq), sorted(map(parse, decided), key=by_seq), strict=True)
    assert all(has_all_of(new, old) for new, old in pairs)


@pytest.mark.parametrize(
    "quantity", [2.5, "2.5", Decimal("2.5"), Fraction(5, 2), np.float32(2.5), np.float64(2.5)]
)
def test_numbers_and_dates_may_be_objects(quantity):
    (opened,) = Planner(**COSTS).send(line(date(2026, 3, 2), quantity, id=np.int64(7)))
    assert (opened["period"], opened["quantity"]) == ("2026-03-02", Decimal("2.5"))


@pytest.mark.parametrize(
    ("event", "reason"),
    [
        ("not JSON", "invalid_json"),
        ('"\ud800"', "invalid_json"),
        (b"\xff", "invalid_json"),
        (None, "invalid_event"),
        (line("2026-03-02", float("nan")), "invalid_quantity"),
        (line(float("nan"), 1), "invalid_period"),
        (line("2026-03-02", 1, id=float("nan")), "invalid_id"),
        (line("2026-03-02", 1, item=Decimal("NaN")), "invalid_item"),
        (line("2026-03-02", 1, item=np.float32("nan")), "invalid_item"),
        (line(None, 1), "invalid_period"),
        ({"type": "tick", "period": "2026-03-02"}, "invalid_event"),
    ],
)
def test_a_bad_event_is_rejected_and_changes_nothing(event, reason):
    planner = Planner(**COSTS)
    (rejected,) = planner.send(event)
    assert (rejected["type"], rejected["reason"]) == ("rejected", reason)
    assert planner.summary()["items"] == 0


def test_what_no_event_can_hold_is_a_type_error():
    with pytest.raises(TypeError, match="of type set"):
        Planner(**COSTS).send(line("2026-03-02", {1}))


def test_a_topic_and_the_producers_fields_mean_what_they_do_to_the_daemon():
    planner = Planner(prefix="acme", quantity_field="qty", broker="mqtt://127.0.0.1:1", **COSTS)
    event = {"id": "SO-1", "period": "2026-03-02", "qty": 4}
    (opened,) = planner.send(event, topic="acme/demand/m8%2Bnut")
    assert (opened["item"], opened["quantity"]) == ("m8+nut", 4)
    assert planner.send(event, topic="acme/demand/m8%2Bnut") == []
    assert planner.send(event)[0]["reason"] == "missing_item"
    with pytest.raises(ValueError, match="would not get acme/demnad/nut; it reads acme/demand/#"):
        planner.send(event | {"item": "nut"}, topic="acme/demnad/nut")


def test_the_last_tick_is_the_date_that_a_mistyped_year_is_measured_from():
    planner = Planner(mode="release", **COSTS)
    planner.send({"type": "tick", "period": "2026-03-02"})
    assert planner.send(line("2062-03-06", 1))[0]["reason"] == "too_far_ahead"


def test_settings_as_a_file_or_a_data_frame_gives_them():
    terms = {"holding_cost": Fraction(1, 2), "pack_size": np.int64(6), "lead_time": np.float64(2)}
    planner = Planner(**{"setup-cost": 54.5, "mode": "release", "clock": True}, items={7: terms})
    (opened,) = planner.send(line("2026-03-06", 1, item=7, id=UUID(int=1)))
    assert (opened["quantity"], opened["release_by"]) == (6, "2026-03-04")
    assert planner.ratio(7)["online_cost"] == Decimal("54.5")


def test_an_event_without_a_period_is_due_at_the_last_tick():
    planner = Planner(mode="release", **COSTS)
    planner.send({"type": "tick", "period": "2026-03-02"})
    assert planner.send({"item": "bolt", "quantity": 3})[0]["period"] == "2026-03-02"


def test_items_by_mapping_have_patterns_and_trimmed_names():
    items = {" bolt ": {"setup_cost": 7}, "b*": {"holding_cost": 1, "lead_time": "1w"}, 12: COSTS}
    planner = Planner(items=items, holidays=[], rule=None)
    assert planner.send(line("2026-03-09", 1))[0]["release_by"] == "2026-03-02"
    assert planner.send(line("2026-03-09", 1, item=12))[0]["type"] == "opened"
    assert planner.send(line("2026-03-09", 1, item="nut"))[0]["reason"] == "no_terms"
    assert planner.ratio("bolt")["online_cost"] == 7
    with pytest.raises(KeyError, match="nut"):
        planner.ratio("nut")


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({}, "the costs are missing"),
        ({**COSTS, "leadtime": 3}, "leadtime is not a setting. Did you mean lead_time?"),
        ({**COSTS, "mode": "relase"}, "mode must be one of order, dispatch, release"),
        ({**COSTS, "pack_size": 6}, "pack_size needs mode release"),
        ({"items": {"bolt": {"setup_costs": 5}}}, "item 'bolt': setup_costs is not a term"),
        ({"items": {"bolt": {"setup_cost": -5}}}, "item 'bolt': setup_cost must be above 0"),
        ({"items": {"bolt": 5}}, "item 'bolt': must be a mapping of terms"),
        ({"items": {"bolt": COSTS, "bolt ": COSTS}}, "item 'bolt ': is given twice"),
        ({"items": {"": COSTS}}, "item '': is blank"),
        ({"items": "nowhere.csv"}, "nowhere.csv: cannot be read"),
    ],
)
def test_bad_settings_raise(settings, words):
    with pytest.raises(ValueError, match=words):
        Planner(**settings)


def test_planners_share_nothing_and_ignore_the_environment(monkeypatch):
    monkeypatch.setenv("LOTSTREAM_SETUP_COST", "1")
    for _ in range(2):
        planner = Planner(**COSTS)
        assert planner.send(line("2026-03-02", 1, id="SO-1"))[0]["seq"] == 1
        assert planner.summary()["online_cost"] == 54


@pytest.mark.parametrize(
    ("program", "absent"),
    [
        ("import lotstream", {"pydantic", "msgspec", "numpy", "sqlite3", "asyncio"}),
        ("import lotstream; lotstream.Planner(setup_cost=1, holding_cost=1).summary()", set()),
    ],
)
def test_the_daemons_dependencies_stay_unloaded(program, absent):
    command = [sys.executable, "-c", f"{program}; import sys; print(*sys.modules)"]
    loaded = set(subprocess.check_output(command, text=True).split())
    assert "lotstream" in loaded
    assert not loaded & {"aiomqtt", "paho", "structlog", "prometheus_client", "iotcore", *absent}


def test_the_package_has_no_other_lazy_name():
    assert "Planner" in library.__all__
    assert not hasattr(library, "Planer")


def test_a_count_before_any_tick_is_told_that_the_time_is_not_known():
    planner = Planner(mode="release", setup_cost=54, holding_cost=1, period_field="due")
    (rejected,) = planner.send({"type": "stock", "item": "bolt", "quantity": 10})
    assert rejected["message"].endswith("or an earlier tick")
