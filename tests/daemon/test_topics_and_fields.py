import json

from tests.support import synthetic
from tests.support.client import event
from tests.support.daemon import TERMS
from tests.support.tools import parse, replayed, until


async def test_existing_producers_need_no_change(lab):
    broker = lab.embedded()
    client = await lab.client(broker, filters=["acme/lots/orders/#"])
    names = {"item_field": "sku", "quantity_field": "qty", "period_field": "ts"}
    settings = {"prefix": "acme/lots", "topics": "erp/+/sales,meter/#", "demand_topic": "meter"}
    await lab.daemon(broker, calendar="day", **names, **settings).start()
    await client.send({"sku": "007", "qty": "5", "ts": 1772409600000}, topic="erp/east/sales")
    await client.send("3", topic="meter/oil")
    await until(lambda: len(client.received) >= 2)
    assert {m.topic: parse(m.payload)["quantity"] for m in client.received} == {
        "acme/lots/orders/007": 5,
        "acme/lots/orders/oil": 3,
    }


async def test_a_filter_that_was_dropped_is_unsubscribed(lab, mosquitto):
    daemon, client = await lab.running(mosquitto, topics="old/#")
    await daemon.stop()
    await daemon.start(topics="new/#")
    await client.send(event(1, 1, "old"), topic="old/x")
    await client.send(event(1, 1, "new"), topic="new/x")
    assert (await client.got("orders"))["item"] == "new"


async def test_two_instances_with_disjoint_filters_give_the_orders_of_one(lab, tmp_path):
    events = synthetic.stream(1, 600, 10)
    expected, _ = replayed(synthetic.write_recording(tmp_path / "all.jsonl", events), **TERMS)
    broker = lab.mosquitto()
    client = await lab.client(broker)
    plants = ["plant-0", "plant-1"]
    for plant in plants:
        filters = f"lotstream/demand/{plant}/#,lotstream/control/{plant}"
        await lab.daemon(broker, name=plant, topics=filters).start()
    for demand in events[:-1]:
        client.paho.publish(f"lotstream/demand/{demand['item']}", json.dumps(demand), 1)
    for plant in plants:
        await client.send(events[-1], topic=f"lotstream/control/{plant}")
    assert await client.orders(len(expected)) == expected
    for plant in plants:
        await client.got(f"summary/{plant}", items=5)
