"""The driver on a store, which keeps hardly any item in memory."""

import time
from contextlib import ExitStack

from lotstream.messages.encode import decision_message, dumps
from lotstream.planning.decisions import closed_orders
from lotstream.planning.events import WireEvent
from lotstream.planning.planner import NetChangePlanner
from lotstream.settings.addresses import parse_state
from lotstream.store.location import Location
from lotstream.store.store import Store
from lotstream.store.verify import Verification
from tests.support.driver import Driver


class StoredDriver(Driver):
    def __init__(self, state, name="main", **settings):
        super().__init__(**settings)
        self.location, self.stack, self.store = (
            Location(parse_state(state), name),
            ExitStack(),
            None,
        )
        self.restart()
        self.change()

    def restart(self):
        self.close()
        backend = self.stack.enter_context(self.location.writer())
        while backend.take_over():  # the server may not have ended the last session yet
            time.sleep(0.001)
        self.store = Store(backend, self.calendar, cached_items=1)
        self.planner = NetChangePlanner(self.store.memory, self.planner.policy)
        plain = self.planner.apply

        def apply(event):
            self.store.write()
            self.store.memory.prefetch([event] if isinstance(event, WireEvent) else [])
            steps = plain(event)
            if steps is None or isinstance(steps, Exception):
                return steps
            steps = list(steps)
            for order in closed_orders(decision for step in steps for decision in step):
                self.store.add_order(order, dumps(decision_message(order, self.calendar)))
            return steps

        self.planner.apply = apply

    def close(self):
        if self.store:
            self.store.write()
            self.store.commit()
        self.stack.close()

    def verify(self):
        self.restart()
        assert list(Verification(self.store.reader).differences()) == []
        self.close()
