"""Plans a file with the daemon's planner, and gives the daemon's messages."""

from collections import defaultdict

from lotstream.files.recording import Line
from lotstream.files.text import Note
from lotstream.messages.encode import Message, decision_message, rejected_message
from lotstream.planning.decisions import Order
from lotstream.planning.events import Event, Refusal
from lotstream.planning.history import Record, closed_record, with_open_order
from lotstream.planning.memory import PlainMemory
from lotstream.planning.planner import Planner
from lotstream.planning.policy import Policy
from lotstream.planning.ratio import Figures
from lotstream.planning.reach import Reach


class Replay:
    def __init__(self, policy: Policy, reach: Reach | None, note: Note) -> None:
        self.calendar = policy.calendar
        self._memory = PlainMemory()
        self._planner = Planner(self._memory, policy, reach)
        self._note = note
        self._closed: dict[str, list[Record]] = defaultdict(list)
        self.accepted = self.rejected = 0

    def plan(self, event: Event | Refusal, line: Line | None, index: int | None) -> list[Message]:
        """Plan one event. `line` and `index` say where a recording has it."""
        steps = event if isinstance(event, Refusal) else self._planner.apply(event)
        if isinstance(steps, Refusal):
            self.rejected += 1
            where = f"line {line.number}" if line else f"item {steps.item!r}"
            place = "" if index is None else f", event {index + 1}"
            self._note(f"{where}{place} is rejected ({steps.reason}): {steps.message}")
            topic, payload = (line.topic, line.payload) if line else ("", b"")
            return [rejected_message(steps, topic, payload, index)]
        self.accepted += 1
        messages = []
        for decisions in steps or ():
            for decision in decisions:
                if isinstance(decision, Order) and decision.closing:
                    self._closed[decision.item].append(closed_record(decision))
                messages.append(decision_message(decision, self.calendar))
        return messages

    def has(self, item: str) -> bool:
        return item in self._memory.items

    def figures(self) -> dict[str, Figures]:
        return {name: item.figures() for name, item in sorted(self._memory.items.items())}

    def histories(self) -> dict[str, list[Record]]:
        return {
            name: with_open_order(self._closed[name], item)
            for name, item in sorted(self._memory.items.items())
        }
