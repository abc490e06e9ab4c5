"""One run of `send` with positions or forecasts: get them to the daemon, and say what it took."""

import secrets
from collections import Counter
from collections.abc import Callable, Container, Iterable
from typing import NamedTuple

from lotstream.cli.options import note
from lotstream.errors import LotstreamError
from lotstream.files.cells import listed
from lotstream.files.formatting import counted
from lotstream.messages.acknowledgements import Announced, Outdated, SendRun, SnapshotKind
from lotstream.messages.encode import Message
from lotstream.mqtt.endpoint import Endpoint
from lotstream.mqtt.errors import Disconnected
from lotstream.mqtt.feed_sender import FeedSender
from lotstream.mqtt.sender import Outgoing
from lotstream.mqtt.transport import run_with_sockets
from lotstream.planning.time import Calendar

Times = dict[SnapshotKind, int]
"""The `as_of` of the positions, and that of the forecasts."""


class Feed(NamedTuple):
    """What is to be sent, from the sheets or from a file."""

    items: int
    messages: Callable[[Container[str] | None, Times], Iterable[Outgoing]]
    """Gives the messages of some items or of all. Sheets take these times for their own."""
    exports: Callable[[dict[str, int]], Iterable[Outgoing]]
    """Gives the messages that end it, from a topic of each instance and its number of items."""
    announced: Announced | None = None
    is_from_sheets: bool = False


def warn_of_fallback() -> None:
    note("the broker speaks only MQTT 3.1.1, which cannot report a denied publish")


class FeedRun:
    """Sends a feed with any corrections and its exports, and reports what the daemon took."""

    def __init__(
        self, feed: Feed, endpoint: Endpoint, prefix: str, calendar: Calendar, insists: bool
    ) -> None:
        """One that `insists` fails if no daemon answers."""
        self._feed, self._url, self._prefix = feed, endpoint.url, prefix
        self._calendar, self._insists = calendar, insists
        run = SendRun(secrets.token_hex(8), feed.is_from_sheets, feed.announced)
        self._sender = FeedSender(endpoint, prefix, run, insists, warn_of_fallback)

    def send(self) -> None:
        try:
            run_with_sockets(self._send())
        except Disconnected as error:
            taken = len(self._sender.taken_by)
            so_far = (
                f" The daemon has {taken:,} of the {self._feed.items:,} items." if taken else ""
            )
            raise LotstreamError(
                f"{self._url}: {error}.{so_far} It is safe to send again"
            ) from None

    def report(self) -> None:
        """Print what the daemon took. If that is short, raise an error that says what it lacks."""
        if not self._sender.answers:
            problem = f"no receipt came, so the daemon may lack the export: {self._why_silent()}"
            if self._insists:
                raise LotstreamError(problem)
            note(f"warning: {problem}")
            return
        for receipt in self._receipts():
            planned = counted(receipt["planned"], "position")
            print(f"{receipt['name']} has planned {planned}, for the orders of {receipt['period']}")
            for warning in receipt.get("warnings", ()):
                note(f"warning: {warning}")
        if ignored := self._kept_warning():
            note(f"warning: {ignored}")
        if problems := self._problems():
            raise LotstreamError(
                "\n  ".join(["the daemon lacks part of what was sent:", *problems])
            )

    async def _send(self) -> None:
        feed = self._feed
        async with self._sender as sender:
            await sender.send(feed.messages(None, {}))
            if lost := sender.take_lost():
                await sender.send(feed.messages(lost, {}))
            if feed.is_from_sheets and not self._are_old_sheets():
                await self._correct()
            await sender.end(feed.exports(self._shares()))

    async def _correct(self) -> None:
        """Send again what differs from an earlier run of this night, as of a moment after that."""
        times: Times = {}
        corrected = self._outdated(may_be_replaced=True)
        for one in corrected:
            times[one.kind] = max(times.get(one.kind, 0), one.held_as_of + 1)
        if items := {one.item for one in corrected}:
            note(f"this corrects what was sent before, for {listed(sorted(items))}")
            await self._sender.send(self._feed.messages(items, times))

    def _shares(self) -> dict[str, int]:
        """Return a topic of each instance, with the number of positions that it should have."""
        sender = self._sender
        if self._are_old_sheets():
            return {}
        if sender.answers:
            shares = Counter(sender.taken_by.values())
            shares.subtract(sender.taken_by[item] for item in self._superseded("position"))
            missing = self._feed.items - len(sender.taken_by)
            return {sender.topic_of[name]: share + missing for name, share in shares.items()}
        # A silent daemon that is online may be an older one, which would reject an export.
        if len(sender.online) > 1 or any(sender.online.values()) or not sender.unconfirmed:
            return {}
        return {next(reversed(sender.unconfirmed.values())).topic: self._feed.items}

    def _outdated(self, may_be_replaced: bool) -> list[Outdated]:
        """Return what the daemon ignored, in favour of data that may be replaced or must stay."""
        ignored = (one for answer in self._sender.answers for one in answer.outdated)
        return [one for one in ignored if one.may_be_replaced == may_be_replaced]

    def _superseded(self, kind: SnapshotKind) -> set[str]:
        """Return the items of which the daemon has something later that must stay."""
        return {one.item for one in self._outdated(may_be_replaced=False) if one.kind == kind}

    def _are_old_sheets(self) -> bool:
        kind: SnapshotKind = "position" if self._feed.announced else "forecast"
        return self._feed.is_from_sheets and 2 * len(self._superseded(kind)) > self._feed.items

    def _receipts(self) -> list[Message]:
        by_name = {one.name: one.receipt for one in self._sender.answers if one.receipt}
        return [by_name[name] for name in sorted(by_name)]

    def _kept_warning(self) -> str | None:
        outdated = self._outdated(may_be_replaced=False)
        if not outdated:
            return None
        latest = self._calendar.instant_label(max(one.held_as_of for one in outdated))
        return (
            f"the daemon keeps the later data that it has, the latest of {latest}, for "
            f"{listed(sorted({one.item for one in outdated}))}"
        )

    def _problems(self) -> list[str]:
        sender, problems = self._sender, []
        if rejected := sorted({item for answer in sender.answers for item in answer.rejected}):
            problems.append(f"it rejected {counted(len(rejected), 'item')}: {listed(rejected)}")
            causes = {why: item for one in sender.answers for item, why in one.causes.items()}
            problems += [f"  {listed([item])}: {why}" for why, item in list(causes.items())[:5]]
        if missing := sorted({item for one in sender.unconfirmed.values() for item in one.items}):
            problems.append(
                f"no answer came for {counted(len(missing), 'item')}: {listed(missing)}. See that "
                "an instance runs for them, and that the ACL lets them through. Then send again"
            )
        elif sender.unconfirmed:
            problems.append("no receipt came for the end of the export; send again")
        if self._are_old_sheets():
            problems.append("these sheets are older than its own. If they are not, give --as-of")
        ignored = {one.item for one in self._outdated(may_be_replaced=True)}
        if ignored and not self._feed.is_from_sheets:
            problems.append(
                f"it keeps what it has for {listed(sorted(ignored))}, since a correction needs a "
                "later as_of"
            )
        short = [one for one in self._receipts() if one["planned"] < one["items"]]
        if short and not problems:
            problems += [
                f"{one['name']} has planned {one['planned']:,} of {one['items']:,} positions. "
                "After a recovery they must be from a new export"
                for one in short
            ]
        return problems

    def _why_silent(self) -> str:
        online, prefix = self._sender.online, self._prefix
        if any(online.values()):
            return (
                "it is online, so it is busy or an older release, it reads other topics, or the "
                f"broker's ACL lacks {prefix}/receipts/# or {prefix}/demand/#"
            )
        if online:
            return "it is offline. The broker keeps for it only as much as its queue takes"
        return f"no daemon has run with the prefix {prefix}, and the broker keeps nothing for one"
