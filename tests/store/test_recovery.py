"""`recover` on a store alone, without a broker."""

import json
import os

import pytest

from lotstream.files.recovery import read_orders
from lotstream.planning.time import Calendar
from tests.support.tools import lotstream


@pytest.mark.parametrize("change", [{"holding_cost": 20}, {"mode": "dispatch"}])
def test_terms_that_waited_for_the_open_order_leave_a_store_that_verifies(tmp_path, change):
    events, state = tmp_path / "events.jsonl", tmp_path / "state.db"
    lines = ({"id": n, "item": "a", "period": n, "quantity": 10} for n in range(1, 5))
    events.write_text("\n".join(map(json.dumps, lines)))
    settings = {"broker": "embedded", "calendar": "numbered", "setup_cost": 100, "holding_cost": 1}
    # The first opens an order, the second brings the new terms, and the third opens it anew.
    for more in ({"events": events}, change, change):
        lotstream("recover", os.devnull, state=state, force=True, **settings | more)
    assert lotstream("verify", state=state).stdout.startswith("ok")


def test_an_order_that_is_listed_twice_keeps_its_published_message(tmp_path):
    bare = {"order_id": "a-1", "period": 3, "quantity": 5}
    published = {"type": "closed", **bare, "reason": "bound", "trigger": {"rule": "hstar"}}
    (tmp_path / "orders").write_text(f"{json.dumps(published)}\n{json.dumps(bare)}\n")
    (message,) = read_orders(tmp_path / "orders", Calendar("numbered"), print).messages.values()
    assert json.loads(message)["trigger"] == {"rule": "hstar"}
