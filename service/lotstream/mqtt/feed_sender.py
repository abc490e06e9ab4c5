"""Publishing positions and forecasts until a daemon has committed each of them.

A broker accepts a message that it then drops, as Mosquitto does beyond 1,000 queued ones. So only
a window of messages is under way, and a daemon's acknowledgement makes room for more.

If the answers stop, one message is sent again as a probe. Its answer shows that the queue before it
has drained, so whatever is still unanswered then was lost, and is sent again too. This never fills
the queue of a daemon that is only busy. If the silence lasts, the rest goes out without waiting,
since the broker may keep it for a daemon that is down.
"""

import asyncio
import random
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import AsyncExitStack, suppress
from functools import partial
from itertools import count
from typing import Self

from msgspec import DecodeError, json

from lotstream.errors import LotstreamError
from lotstream.messages.acknowledgements import Acknowledgement, SendRun, tagged
from lotstream.mqtt.connection import Connection, Delivery
from lotstream.mqtt.endpoint import Endpoint
from lotstream.mqtt.errors import Disconnected, Refused
from lotstream.mqtt.fallback import with_fallback
from lotstream.mqtt.responses import Denial
from lotstream.mqtt.sender import Outgoing, denied, hang_up
from lotstream.mqtt.topics import ONLINE
from lotstream.settings.topic_filters import overlap

PATIENCE_SECONDS = 60.0
"""How long the broker, or a daemon that has answered, may be gone. That covers a failover."""
FIRST_ANSWER_SECONDS = 20.0
"""How long a daemon that is online may take to answer at all. An older one never does."""
SILENCE_SECONDS = 2.0
"""After this long a probe is sent, or else no more answers are expected."""
_WINDOW = 900
_WRITE_EVERY = 50
_MOST_HANG_UPS = 3
_read = json.Decoder(Acknowledgement).decode


class FeedSender:
    """A connection that sends each message until a daemon acknowledges it, or time runs out."""

    def __init__(
        self,
        endpoint: Endpoint,
        prefix: str,
        run: SendRun,
        insists: bool,
        on_fallback: Callable[[], None],
    ) -> None:
        """One that `insists` waits for a first answer as long as for any other."""
        self._endpoint, self._prefix = endpoint, prefix
        self._insists, self._on_fallback = insists, on_fallback
        self._run, self._numbers = run, count()
        self._stack, self._wake = AsyncExitStack(), asyncio.Event()
        self.answers: list[Acknowledgement] = []
        self.taken_by: dict[str, str] = {}
        """For each item that was acknowledged, the instance."""
        self.topic_of: dict[str, str] = {}
        """For each instance that has answered, a topic that it reads."""
        self.online: dict[str, bool] = {}
        """What the status of each instance under the prefix says."""
        self.unconfirmed: dict[int, Outgoing] = {}
        """The messages whose answer is no longer waited for, without their payloads."""
        self._awaited: dict[int, Outgoing] = {}
        self._unaccepted: dict[int, Outgoing] = {}
        """The messages that the broker has not answered."""
        self._again: deque[tuple[int, Outgoing]] = deque()
        self._probes: dict[int, int] = {}
        """For each probe, the number of the message that it repeats."""
        self._answering: dict[str, list[str]] = {}
        """The filters of each instance that has answered since it was last given up."""
        self._listens = True
        """Whether the broker lets it subscribe to the answers."""
        self._awaits_all = True
        """Once it has given up, it waits only for the instances that answer."""
        self._has_lost_patience = False
        """Whether it has given up on an instance that had answered."""
        self._denial: str | None = None
        self._heard = self._probed = 0.0
        self._hang_ups = 0

    async def __aenter__(self) -> Self:
        await with_fallback(self._endpoint, self._connect_first, self._on_fallback)
        return self

    async def __aexit__(self, *error: object) -> None:
        await self._stack.aclose()

    async def send(self, messages: Iterable[Outgoing]) -> None:
        """Publish the messages, and return when each is acknowledged or `unconfirmed`."""
        remaining = iter(messages)
        while True:
            try:
                return await self._connection.while_open(self._send(remaining))
            except Disconnected as error:
                self._hang_ups += bool(self._connection.unanswered)
                if self._hang_ups >= _MOST_HANG_UPS:
                    raise hang_up(self._connection, error) from None
                await self._reconnect()

    async def end(self, exports: Iterable[Outgoing]) -> None:
        """Do as `send` does with the exports, whose tags need not announce one."""
        self._run = self._run._replace(export=None)
        await self.send(exports)

    def take_lost(self) -> set[str]:
        """Return the items of the unconfirmed messages whose instance answers by now."""
        lost = [n for n, message in self.unconfirmed.items() if self._is_answered(message.topic)]
        return {item for number in lost for item in self.unconfirmed.pop(number).items}

    async def _connect_first(self, endpoint: Endpoint) -> None:
        self._endpoint = endpoint
        await self._connect()
        try:
            await self._listen()
        except Disconnected:  # some brokers hang up on a subscription that they deny
            self._listens = self._awaits_all = False
            await self._connect()

    async def _connect(self) -> None:
        await self._stack.aclose()
        client_id = f"lotstream-send-{self._run.name[:8]}"
        connection = Connection(self._endpoint, client_id, self._on_delivery)
        self._connection = await self._stack.enter_async_context(connection)

    async def _listen(self) -> None:
        if self._listens:
            await self._connection.listen(f"{self._prefix}/receipts/+/{self._run.name}")
            await self._connection.listen(f"{self._prefix}/status/+")

    async def _reconnect(self) -> None:
        give_up = time.monotonic() + PATIENCE_SECONDS
        while True:
            await asyncio.sleep(0.2)
            try:
                await self._connect()
                await self._listen()
                break
            except Disconnected as error:
                if isinstance(error, Refused) or time.monotonic() > give_up:
                    raise
        self._again += self._unaccepted.items()
        self._unaccepted, self._heard = {}, time.monotonic()

    async def _send(self, messages: Iterator[Outgoing]) -> None:
        has_more, self._heard = True, time.monotonic()
        for turn in count(1):
            if self._denial:
                raise LotstreamError(self._denial)
            broker_has_room = len(self._unaccepted) < self._connection.window
            if broker_has_room and self._again:
                self._publish(*self._again.popleft())
            elif broker_has_room and has_more and len(self._awaited) < _WINDOW:
                if message := next(messages, None):
                    self._send_new(message)
                has_more = message is not None
            elif has_more or self._unaccepted or self._awaited or self._may_still_hear():
                await self._wait()
            else:
                return
            if turn % _WRITE_EVERY == 0:
                await asyncio.sleep(0)

    def _send_new(self, message: Outgoing) -> None:
        number = next(self._numbers)
        if not self._awaited:
            self._heard = time.monotonic()
        if self._awaits_all or self._is_answered(message.topic):
            self._awaited[number] = message
        else:
            self.unconfirmed[number] = message._replace(payload="")
        self._publish(number, message)

    def _publish(self, number: int, message: Outgoing) -> None:
        self._unaccepted[number] = message
        payload = tagged(message.payload, self._run, number)
        self._connection.publish(message.topic, payload, False, partial(self._accepted, number))

    def _accepted(self, number: int, denial: Denial | None) -> None:
        message = self._unaccepted.pop(number, None)
        if denial and message:
            self._denial = self._denial or denied(message.topic, denial)
        self._hang_ups = 0
        self._wake.set()

    def _is_answered(self, topic: str) -> bool:
        return any(_reads(filters, topic) for filters in self._answering.values())

    def _may_still_hear(self) -> bool:
        is_recent = time.monotonic() - self._heard < SILENCE_SECONDS / 2
        return self._listens and is_recent and bool(self.unconfirmed)

    async def _wait(self) -> None:
        """Wait a moment for an answer. In a silence, send a probe or give up."""
        self._wake.clear()
        with suppress(TimeoutError):
            async with asyncio.timeout(0.1):
                await self._wake.wait()
        now = time.monotonic()
        if self._awaited and now - self._heard > self._patience():
            self._give_up()
        elif self._awaited and now - max(self._heard, self._probed) > SILENCE_SECONDS:
            self._probed, probe = now, next(self._numbers)
            self._probes[probe] = repeated = random.choice(list(self._awaited))
            self._again.append((probe, self._awaited[repeated]))

    def _patience(self) -> float:
        if self._has_lost_patience:
            return 3 * SILENCE_SECONDS
        if self.answers or self._insists:
            return PATIENCE_SECONDS
        return FIRST_ANSWER_SECONDS if any(self.online.values()) else SILENCE_SECONDS

    def _give_up(self) -> None:
        """Stop waiting for the instances that the awaited messages are for, and any unknown one."""
        topics = {message.topic for message in self._awaited.values()}
        self._answering = {
            name: filters
            for name, filters in self._answering.items()
            if not any(_reads(filters, topic) for topic in topics)
        }
        self.unconfirmed |= {n: one._replace(payload="") for n, one in self._awaited.items()}
        self._awaited, self._awaits_all, self._has_lost_patience = {}, False, bool(self.answers)

    def _on_delivery(self, delivery: Delivery) -> None:
        branch, _, name = delivery.topic.rpartition("/")
        if branch == f"{self._prefix}/status":
            self.online[name] = delivery.payload == ONLINE.encode()
            return
        with suppress(DecodeError):
            self._take_answer(_read(delivery.payload))

    def _take_answer(self, answer: Acknowledgement) -> None:
        self.answers.append(answer)
        self._answering[answer.name], self._heard = answer.topics, time.monotonic()
        for number in answer.numbers:
            first = self._probes.get(number, number)
            if message := self._awaited.pop(first, None) or self.unconfirmed.pop(first, None):
                self.taken_by |= dict.fromkeys(message.items, answer.name)
                self.topic_of[answer.name] = message.topic
        if probe := max(self._probes.keys() & answer.numbers, default=None):
            self._probes = {}
            self._again += (
                (number, message)
                for number, message in self._awaited.items()
                if number < probe and _reads(answer.topics, message.topic)
            )
        self._wake.set()


def _reads(filters: list[str], topic: str) -> bool:
    return any(overlap(own, topic) for own in filters)
