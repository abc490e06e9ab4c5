"""What released stores need of a later release, tried on copies of the source with such changes."""

import shutil
from pathlib import Path
from zlib import crc32

import pytest

from lotstream.store.backend import VERSION
from lotstream.store.location import Location
from tests.support.client import event
from tests.support.later_release import LaterRelease
from tests.support.march import line, march
from tests.support.postgres import execute
from tests.support.tools import ROOT, lotstream

pytestmark = pytest.mark.slow

FIXTURES = ROOT / "tests" / "fixtures"
STORES = sorted(path.name for path in FIXTURES.glob("format-*.db"))
NEXT, LATER = VERSION + 1, VERSION + 2
EVERY_KIND = "format-3-every-kind"


@pytest.fixture(scope="module")
def with_new_fields(tmp_path_factory):
    """New fields in an order's netting, in each action and line at risk, and in a stored order."""
    later, decisions = LaterRelease(tmp_path_factory.mktemp("later")), "planning/decisions.py"
    later.edit(decisions, "stock_unknown: bool\n", "stock_unknown: bool\n    returned: int = 7\n")
    later.edit(decisions, "\n\n\nActionKind", '\n    customer: str = ""\n\n\nActionKind')
    later.edit(decisions, "\n\n\nclass Advice(", '\n    site: str = ""\n\n\nclass Advice(')
    later.edit("planning/mrp/advice/actions.py", "line=own,", 'line=own, site="Lyon",')
    later.edit("planning/mrp/advice/pegging.py", "period, share))", 'period, share, "", "Acme"))')
    record = "    terms: Terms\n\n    @classmethod"
    return later.edit(
        "planning/figures/records.py", record, record.replace("\n", '\n    purchase: str = ""\n', 1)
    )


@pytest.mark.parametrize("name", STORES)
def test_every_store_verifies_now_and_with_new_nested_fields(with_new_fields, tmp_path, name):
    state = shutil.copy(FIXTURES / name, tmp_path)
    assert lotstream("verify", state=state).stdout.startswith("ok")
    assert with_new_fields.lotstream("verify", state=state).startswith("ok")


def change_value(state, table, column, item, old, new):
    """Change the first of an item's blobs that has the `old` text, and keep its checksum right."""
    where = f"{'name' if table == 'items' else 'item'} = '{item}'"
    rows = execute(state, f"SELECT n, {column} FROM {table} WHERE {where} ORDER BY n")
    n, text = next((n, blob[4:].replace(old, new, 1)) for n, blob in rows if old in blob)
    blob = (crc32(text).to_bytes(4) + text).hex()
    execute(state, f"UPDATE {table} SET {column} = x'{blob}' WHERE n = {n}")


@pytest.mark.parametrize(
    ("name", "table", "item", "old", "new"),
    [
        ("format-2-every-kind", "orders", "hstar", b'quantity\\":84.5', b'quantity\\":84.6'),
        ("format-3-upgraded", "orders", "book/limits", b'lot\\":', b'lot\\":1'),
        (EVERY_KIND, "orders", "erp/unneeded", b'lot\\":30', b'lot\\":30.000001'),
        (EVERY_KIND, "orders", "erp/unneeded", b'\\"quantity\\":30,', b""),
        (EVERY_KIND, "orders", "book/recovered", b'quantity\\":12', b'quantity\\":13'),
        (EVERY_KIND, "items", "erp/cancel", b'"PO-1",10000000', b'"PO-1",10000001'),
    ],
)
def test_a_quantity_that_differs_is_still_found(
    with_new_fields, tmp_path, name, table, item, old, new
):
    state = Path(shutil.copy(FIXTURES / f"{name}.db", tmp_path))
    with Location(state, "main").sole_writer():
        pass  # which migrates it, and saves the baselines of the items with positions
    change_value(state, table, "message" if table == "orders" else "state", item, old, new)
    difference, _ = with_new_fields.lotstream("verify", state=state, status=1).splitlines()
    assert difference.startswith(f"item {item!r}")


async def test_stored_advice_may_lack_fields_but_not_differ(with_new_fields, lab, tmp_path):
    client = await lab.client(lab.embedded())
    daemon = await lab.daemon(client.broker, mode="release", calendar="day", lead_time=9).start()
    supply = [line("PO-1", 9, 25), line("PO-2", 10, 10)]
    position = {"type": "position", "item": "a", "as_of": march(2), "on_hand": 0}
    await client.send(position | {"demand": [line("SO", 4, 25)], "supply": supply})
    await client.got("advice")
    await daemon.stop()
    assert with_new_fields.lotstream("verify", state=daemon.state).startswith("ok")
    for old, new in [
        (b'"PO-2",null,10000000', b'"PO-2",null,10000001'),
        (b'"advice":[[', b'"advice":[["cancel",null,null,1,1],['),
        (b'25000000,""]]', b'24000000,""]]'),
        (b'"booked"', b'"expected"'),
    ]:
        state = Path(shutil.copy(daemon.state, tmp_path / "changed.db"))
        change_value(state, "items", "state", "a", old, new)
        assert "the stored state differs" in lotstream("verify", state=state, status=1).stdout


def with_corrected_rules(folder, format):
    """The next format takes a position's stock otherwise, and the one after also rounds so."""
    later = LaterRelease(folder).edit(
        "store/backend.py", f"VERSION = {VERSION}", f"VERSION = {format}"
    )
    later.edit("planning/mrp/ledger.py", "= position.on_hand,", "= position.on_hand - 1,")
    if format == LATER:
        packs = "return quantity + -quantity %"
        later.edit(
            "planning/terms/modifiers.py", packs, f"{packs} 1 + self.pack_size + -quantity %"
        )
    return later


def save_baselines(later, format, prefixes):
    step = f"lambda store: [n for n in Reader(store).names() if n.startswith({prefixes})]"
    return later.edit("store/upgrades.py", "\n}\n", f"\n    {format}: {step},\n}}\n")


async def test_each_upgrade_can_save_baselines(lab, store, tmp_path):
    state = lab.new_state(tmp_path)
    if store == "sqlite":
        shutil.copy(FIXTURES / f"{EVERY_KIND}.db", state)
    else:
        execute(state, (FIXTURES / f"{EVERY_KIND}.sql").read_text())
    client = await lab.client(lab.embedded())

    async def upgrade_and_go_on(release, number):
        assert release.lotstream("verify", state=state).startswith("ok")
        daemon = await release.daemon(lab, client.broker, **settings).start()
        assert daemon.entries("migrated")[0]["to_format"] == number
        position = {"type": "position", "item": "erp/owed", "as_of": f"2026-03-{number + 1:02}"}
        sales = [event("2026-03-20", number, item) for item in ("book/limits", "erp/place")]
        await client.send([position | {"on_hand": 3}, *sales, {"type": "flush"}])
        await daemon.counted(4)
        await daemon.stop()
        assert release.lotstream("verify", state=state).startswith("ok")

    settings = {"state": state, "calendar": "day", "mode": "release", "lead_time": 2}
    current = await lab.daemon(client.broker, **settings).start()
    await client.send({"type": "position", "item": "erp/place", "as_of": march(5), "on_hand": 3})
    await current.counted(1)
    await current.stop()

    first, with_positions = (
        with_corrected_rules(tmp_path / "next", NEXT),
        ("erp/", "book/recovered"),
    )
    assert "'erp/place': the stored state" in first.lotstream("verify", state=state, status=1)
    await upgrade_and_go_on(save_baselines(first, NEXT, with_positions), NEXT)

    # One baseline is new and one is replaced. The others stay where they were.
    second = save_baselines(with_corrected_rules(tmp_path / "later", LATER), NEXT, with_positions)
    assert "'book/limits': the closed orders" in second.lotstream("verify", state=state, status=1)
    await upgrade_and_go_on(save_baselines(second, LATER, ("book/limits", "erp/owed")), LATER)

    for item in ("erp/owed", "erp/cancel"):
        execute(state, f"UPDATE journal SET quantity = 1 WHERE item = '{item}' AND n < 100")
    found = second.lotstream("verify", state=state, status=1)
    assert found.count("its journal from before the upgrade has changed") == 2
