"""The settings of sources, and the fields of their messages."""

import logging

import pytest

from lotstream import Planner
from tests.support.tools import lotstream

COSTS = {"setup_cost": 54, "holding_cost": "0.4"}
SALE = {"period": "2026-03-02", "quantity": 10}


@pytest.mark.parametrize(
    ("table", "problem"),
    [
        ('kind = "counter"', "source 2: topic is missing"),
        ('topic = "a"\nkind = "countr"', "source 2: kind must be one of"),
        ('topic = "a"\nquantity_feild = "q"', "quantity_feild is not a key of a source. Did you"),
        ('topic = "a"\nlead_time = 3', "lead_time is not a key of a source. Put all other"),
        ('topic = "a/#/b"', "source 2: topic has 'a/#/b', which is not a topic filter"),
        ('topic = "a/{sku}"', "source 2: topic may have {item} once, as a whole level"),
        ('topic = "a/{item}/{item}"', "source 2: topic may have {item} once"),
        ('topic = "$share/a/b"', "source 2: topic must not be a shared subscription"),
        ('topic = "a/{item}"\nitem = "bolt"', "source 2: item is given twice"),
        ('topic = "a"\nkind = "counter"\nquantity = 5', "quantity has no meaning for the kind"),
        ('topic = "a"\nkind = "signal"\nquantity = 0', "source 2: quantity must be above 0"),
        ('topic = "a"\nkind = "signal"', "source 2: quantity is missing, and no item has a pack"),
        ('topic = "a"\nkind = "level"', "source 2: kind level needs mode release"),
        ('topic = "a"\nid_field = ["host", ""]', "source 2: id_field must have at least 1"),
        ('topic = "a"\nquantity_field = ["a", "b"]', "source 2: quantity_field must be"),
        ('topic = "plant/1/+"', "source 1 has the topic plant/+/{item}, and source 2 has"),
        ('topic = "lotstream/demand/x"', "topics has lotstream/demand/#, and source 2 has"),
        ('topic = "lotstream/orders/+"', "which would read lotstream/orders/# as demand"),
    ],
)
def test_a_bad_source_stops_the_start_and_names_the_key(tmp_path, table, problem):
    config = tmp_path / "firm.toml"
    config.write_text(f'[[source]]\ntopic = "plant/+/{{item}}"\n[[source]]\n{table}\n')
    run = {"broker": "mqtt://127.0.0.1:1", "state": tmp_path / "state.db", "config": config}
    assert problem in lotstream("run", status=1, **run, **COSTS).stderr
    assert list(tmp_path.iterdir()) == [config]


def test_the_same_source_twice_is_refused():
    with pytest.raises(ValueError, match="would count twice"):
        Planner(source=[{"topic": "a"}, {"topic": "a"}], **COSTS)


def test_a_level_that_could_never_order_is_warned_of(caplog):
    Planner(source=[{"topic": "a", "kind": "level"}], mode="release", **COSTS)
    assert "set safety_stock or safety_cover" in caplog.text


def test_a_source_takes_the_top_level_names_unless_it_has_its_own():
    sources = [{"topic": "erp/{item}"}, {"topic": "shop", "quantity_field": "n", "item": "bolt"}]
    planner = Planner(source=sources, quantity_field="qty", period_field="due", **COSTS)
    planner.send({"due": "2026-03-02", "qty": 1}, "erp/bolt")
    planner.send({"due": "2026-03-02", "qty": 500, "n": 20}, "shop")
    planner.send({"due": "2026-03-02", "qty": 300}, "lotstream/demand/bolt")
    assert planner.ratio("bolt")["units"] == 321
    assert planner.send({"due": "2026-03-02", "qty": 1}, "erp/M8%2F30")[0]["item"] == "M8/30"


def test_a_list_of_fields_is_joined_into_the_id():
    source = {"topic": "erp/{item}", "id_field": ["order.number", "line"], "events_field": "lines"}
    planner = Planner(source=[source], **COSTS)
    order = {"order": {"number": "SO-1"}, "lines": [SALE | {"line": 1}, SALE | {"line": 2.5}]}
    planner.send(order, "erp/bolt")
    planner.send(order, "erp/bolt")
    planner.send(SALE | {"id": "SO-1/1", "revision": 1, "quantity": 3}, "lotstream/demand/bolt")
    assert planner.ratio("bolt")["units"] == 13


@pytest.mark.parametrize("kind", ["demand", "counter", "signal"])
@pytest.mark.parametrize("fields", [{}, {"host": "plc"}, {"host": "plc", "ts": None, "id": "a"}])
def test_a_source_rejects_an_event_without_its_id_field(kind, fields):
    source = {"topic": "a/{item}", "kind": kind, "id_field": ["host", "ts"]}
    planner = Planner(source=[source], mode="release", pack_size=1, **COSTS)
    (rejected,) = planner.send(SALE | fields, "a/bolt")
    assert (rejected["reason"], rejected["item"]) == ("invalid_id", "bolt")
    assert rejected["message"].startswith("host with ts is missing")


def test_a_meters_own_id_is_named_as_the_cause_and_can_be_left_out():
    def send(**keys):
        planner = Planner(source=[{"topic": "a/{item}", "kind": "counter", **keys}], **COSTS)
        planner.send(SALE | {"id": "plc-7"}, "a/bolt")
        return planner.send(SALE | {"id": "plc-7", "quantity": 12}, "a/bolt")[0]

    assert "id_field = []" in send()["message"]
    assert send(id_field=[])["quantity"] == 2


def test_at_the_top_level_an_event_without_its_id_field_is_planned_with_one_warning(caplog):
    planner = Planner(id_field="line", **COSTS)
    with caplog.at_level(logging.WARNING):
        for event in (SALE | {"line": 1}, SALE, SALE):
            planner.send(event, "lotstream/demand/bolt")
    assert planner.ratio("bolt")["units"] == 30
    assert caplog.text.count("lacks the field that id_field names") == 1


def test_a_producer_may_have_a_type_of_its_own_in_a_reading():
    planner = Planner(source=[{"topic": "a/{item}", "kind": "counter"}], **COSTS)
    for kind, total in (("tick", 10), ("flush", 17)):
        planner.send(SALE | {"type": kind, "quantity": total}, "a/bolt")
    assert planner.ratio("bolt")["units"] == 7
