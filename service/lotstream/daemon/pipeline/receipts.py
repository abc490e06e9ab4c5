"""Answers the producers of a nightly feed, and keeps the record of it that `feed` judges."""

from collections.abc import Mapping

from lotstream.daemon.monitoring.feed import (
    OLD_TERMS,
    ONE_NIGHT,
    FeedCheck,
    FeedRecord,
    ItemCount,
    NewestExport,
)
from lotstream.daemon.pipeline.batch_log import BatchLog
from lotstream.daemon.pipeline.outbox import enqueue
from lotstream.daemon.pipeline.policy_changes import PolicyChanges
from lotstream.messages.acknowledgements import Acknowledgement, Outdated, SendRun, SnapshotKind
from lotstream.messages.encode import Message, dumps, receipt_message
from lotstream.mqtt.topics import Topics
from lotstream.planning.events import Export, Position, Snapshot
from lotstream.planning.exports import ITEM_FAULTS, ItemFault
from lotstream.planning.planner import NetChangePlanner
from lotstream.planning.rejection import Rejection
from lotstream.planning.time import SECOND
from lotstream.settings.model import Settings
from lotstream.store.store import Store

_CAUSES_GIVEN = 5
_TIMES_KEPT = 20


class Receipts:
    """Acknowledges the messages of `send`, answers exports, and notes the feed's faults."""

    def __init__(
        self,
        settings: Settings,
        topics: Topics,
        store: Store,
        planner: NetChangePlanner,
        warnings: Mapping[str, str],
    ) -> None:
        """`warnings` are those that the daemon has at any time."""
        self._warnings = warnings
        self._settings, self._topics, self._store, self._planner = settings, topics, store, planner
        self._record = FeedRecord.of(store.reader)
        self._answers: dict[str, Acknowledgement] = {}
        """What each run of `send` is to hear once the batch is committed."""
        self.answer: Acknowledgement | None = None
        """The one for the message that is being planned, if that is from `send`."""
        self._is_from_sheets = False

    def start_message(self, tag: tuple[SendRun, int] | None) -> None:
        if tag is None:
            self.answer = None
            return
        run, number = tag
        if (answer := self._answers.get(run.name)) is None:
            answer = Acknowledgement(self._settings.name, self._settings.filters)
            self._answers[run.name] = answer
            if run.export:
                as_of, items, oldest = run.export
                # Only `send` can tell how many of the items are for an instance that has a share.
                self._note_export(
                    NewestExport(as_of, oldest, 0 if self._settings.topics else items)
                )
        answer.numbers.append(number)
        self.answer, self._is_from_sheets = answer, run.is_from_sheets

    def note_accepted(self, snapshot: Snapshot) -> None:
        """Remember an `as_of` that came from sheets, so that a later run may correct them."""
        times = self._record.sent_as_of
        if snapshot.as_of not in times and self._is_from_sheets:
            times[:] = [snapshot.as_of, *times[:_TIMES_KEPT]]
            self._record.save(self._store)

    def note_repeat(self, repeat: Snapshot) -> None:
        """Tell `send` of a position or a forecast that was ignored, unless it is held already."""
        item = self._store.memory.item(repeat.item)
        assert item
        assert self.answer
        kind: SnapshotKind = "position" if isinstance(repeat, Position) else "forecast"
        held = item.mode.last_position() if kind == "position" else item.mode.last_forecast()
        assert held
        may_be_replaced = self._may_correct(held.as_of, repeat.as_of)
        is_same = repeat._replace(period=held.period, as_of=held.as_of) == held
        is_awaited = kind == "position" and item.position_stamp().as_of != held.as_of
        if is_awaited or not (is_same and may_be_replaced):
            self.answer.outdated.append(Outdated(kind, item.name, held.as_of, may_be_replaced))

    def note_rejection(self, rejection: Rejection, topic: str) -> None:
        if self.answer:
            self.answer.rejected.append(item := rejection.item or topic)
            if len(self.answer.causes) < _CAUSES_GIVEN:
                self.answer.causes[item] = rejection.message

    def note_lead_times(self, changes: PolicyChanges, today: int | None, log: BatchLog) -> None:
        """Name the items that new terms leave without a lead time, until they have one again."""
        _, lost = self._record.item_faults.get("lead_time_lost", (0, None))
        if lost and changes.gained_lead_time.issuperset(lost.names):
            del self._record.item_faults["lead_time_lost"]
            self._record.save(self._store)
        if changes.lost_lead_time:
            self._note_item_fault("lead_time_lost", changes.lost_lead_time, today, log)

    def answer_export(self, export: Export, today: int | None, log: BatchLog) -> None:
        """Put the receipt in the outbox, behind all that the export's positions have given."""
        self.note_item_faults(today, log)
        receipt, policy = self._planner.receipt(export, today), self._planner.policy
        last = NewestExport(export.as_of, export.oldest, export.items, receipt.ignored)
        self._note_export(last)
        if receipt.planned >= export.items and self._record.export == last:
            self._record.whole_as_of = export.as_of
            self._record.save(self._store)
        self._store.write()
        faults = FeedCheck(self._store.reader, policy, self._settings).after_export(receipt.period)
        message = receipt_message(self._settings.name, receipt, policy.calendar)
        log.add(dict(message))
        warnings = list(faults.values())
        if old_terms := self._warnings.get(OLD_TERMS):
            warnings.append(old_terms)
        if warnings:
            message["warnings"] = warnings
        for fault, text in faults.items():
            log.add({"type": text, "fault": fault}, warns=True)
        enqueue(self._store, self._topics, message)
        if self.answer:
            self.answer.receipt = message

    def check_tick(self, period: int, log: BatchLog) -> None:
        """Log what is wrong with the positions on which a workday's orders have closed."""
        policy = self._planner.policy
        if period in policy.workdays:
            self._store.write()
            state = FeedCheck(self._store.reader, policy, self._settings).state()
            for fault, text in state.faults.items():
                line: Message = {"type": text, "fault": fault}
                if fault == "stale":
                    line["items"] = state.stale_items
                log.add(line, warns=True)

    def note_start(self, now: int) -> None:
        """Remember when a store was first served, since no feed can have come before that."""
        if self._record.started is None:
            self._record.started = now
            self._record.save(self._store)

    def note_item_faults(self, today: int | None, log: BatchLog) -> None:
        """Log and store the faults that planning has noticed in positions."""
        while self._planner.noticed:
            self._note_item_fault(*self._planner.noticed.popitem(), today, log)

    def end_batch(self) -> None:
        for sender, answer in self._answers.items():
            self._store.enqueue(f"{self._topics.receipts}/{sender}", dumps(answer), retain=False)
        self._answers = {}

    def _note_item_fault(
        self, kind: ItemFault, items: set[str], today: int | None, log: BatchLog
    ) -> None:
        """Log some items, and have the page name them until the tick after the next."""
        log.add({"type": ITEM_FAULTS[kind], **ItemCount.of(items).fields()}, warns=True)
        if today is not None:
            period = self._planner.next_release(today)
            earlier = self._record.item_faults.get(kind)
            before = earlier[1] if earlier and earlier[0] == period else ItemCount()
            self._record.item_faults[kind] = period, before.joined(ItemCount.of(items))
            self._record.save(self._store)

    def _may_correct(self, held: int, sent: int) -> bool:
        """Tell whether data as of `sent` may replace the stored data as of `held`, no earlier."""
        if held == sent or self._is_in_the_future(held):
            return True
        if not (self._is_from_sheets and held in self._record.sent_as_of):
            return False
        # Sheets from before a tick know nothing of its orders, which the later ones may show.
        policy = self._planner.policy
        day = policy.calendar.period_of(held)
        has_ticked = any(sent < policy.tick_time(period) <= held for period in (day - 1, day))
        return held - sent < ONE_NIGHT and not has_ticked

    def _note_export(self, export: NewestExport) -> None:
        """Take it for the newest, unless that is from a later night which has come."""
        last = self._record.export
        if last and last.as_of - export.as_of >= ONE_NIGHT:
            is_newest = self._is_in_the_future(last.as_of)
        else:
            is_newest = export != last
        if is_newest:
            self._record.export = export
            self._record.save(self._store)

    def _is_in_the_future(self, instant: int) -> bool:
        now = self._planner.date_limit.unix_time if self._planner.date_limit else None
        return now is not None and instant > now * SECOND
