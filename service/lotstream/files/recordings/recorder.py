"""Writes what comes on the daemon's topics to a file, and loses or doubles none of it."""

import asyncio
import os
import time
from collections import deque
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import BinaryIO
from zlib import crc32

from lotstream.errors import LotstreamError
from lotstream.files.errors import Note
from lotstream.files.recordings.recorded import Recorded, read_recorded
from lotstream.mqtt.connection import Connection, Delivery
from lotstream.mqtt.endpoint import Endpoint
from lotstream.mqtt.errors import Disconnected
from lotstream.mqtt.fallback import with_fallback
from lotstream.mqtt.redeliveries import Redeliveries, fingerprint
from lotstream.mqtt.responses import WINDOW
from lotstream.settings.model import Settings

_SESSION_SECONDS = 3600
_RETRY_SECONDS = 1
_GOODBYE_SECONDS = 5


def open_recording(path: Path) -> tuple[BinaryIO, list[int]]:
    """Open a file to add to it. Return it with the fingerprints of what may be redelivered."""
    if str(path) == "-" or (path.exists() and not path.is_file()):
        raise LotstreamError(f"{path} must be a file, since each message is saved to disk")
    file = path.open("a+b")
    file.seek(0)
    first = file.readline()
    if first and not first.startswith(b'{"tst":'[: len(first)]):
        file.close()
        raise LotstreamError(f"{path} exists, and `record` adds only to a file that it has made")
    last = deque([first], WINDOW)
    last.extend(file)
    if not last[-1].endswith(b"\n"):
        if read_recorded(last[-1].decode(errors="replace")):
            file.write(b"\n")
        else:  # a kill has cut it short, so its message will come again
            file.truncate(file.tell() - len(last.pop()))
    saved = filter(None, (read_recorded(line.decode(errors="replace")) for line in last))
    return file, [fingerprint(one.packet_id, one.topic, one.payload) for one in saved]


class Recorder:
    def __init__(self, file: BinaryIO, saved: list[int], settings: Settings, note: Note) -> None:
        self._file, self._filters, self._note = file, settings.filters, note
        # Each file has its own session, so that a new one does not begin with an old queue.
        place = crc32(os.fsencode(Path(file.name).resolve()))
        self._client_id = f"{settings.session_id}-record-{place:08x}"
        self._redeliveries = Redeliveries(saved)
        self._arrived: list[Delivery] = []
        self._has_arrived = asyncio.Event()
        self._connected_to: Endpoint | None = None
        self.count = 0

    async def run(self, endpoint: Endpoint, stop: asyncio.Event) -> None:
        """Record until told to stop. Only a first connection that fails is an error."""
        is_down = False
        while not stop.is_set():
            try:
                if self._connected_to is None:
                    await with_fallback(endpoint, partial(self._record, stop))
                else:
                    await self._record(stop, self._connected_to)
            except Disconnected as error:
                if self._connected_to is None:
                    raise LotstreamError(f"{endpoint.url}: {error}") from None
                if not is_down:
                    self._note(f"{endpoint.url}: {error}; reconnecting")
                is_down = True
                with suppress(TimeoutError):
                    await asyncio.wait_for(stop.wait(), _RETRY_SECONDS)
        if self._connected_to and not self._connected_to.v5:  # the session would never expire
            with suppress(Disconnected, TimeoutError):
                async with asyncio.timeout(_GOODBYE_SECONDS):
                    async with Connection(self._connected_to, self._client_id):
                        pass

    async def _record(self, stop: asyncio.Event, endpoint: Endpoint) -> None:
        self._arrived = [one for one in self._arrived if not one.packet_id]  # the rest come again
        async with Connection(
            endpoint, self._client_id, self._deliver, persistent=True, expiry=_SESSION_SECONDS
        ) as connection:
            if self._connected_to and not connection.connack.session_present:
                self._note("the broker has lost the session, so the file lacks what came meanwhile")
            self._connected_to = endpoint
            watches = (
                connection.watch_backlog(),
                self._redeliveries.confirm(connection, lambda: None),
            )
            jobs = self._subscribe(connection), self._keep_saving(), *watches
            await connection.while_open(stop.wait(), *jobs)
            self._save()

    async def _subscribe(self, connection: Connection) -> None:
        if refused := await connection.subscribe(self._filters):
            raise LotstreamError(f"the broker did not grant {', '.join(refused)}; check its ACL")
        self._note(f"recording {', '.join(self._filters)} to {self._file.name}; Ctrl-C stops")

    def _deliver(self, delivery: Delivery) -> None:
        self._arrived.append(delivery)
        self._has_arrived.set()

    async def _keep_saving(self) -> None:
        while await self._has_arrived.wait():
            self._has_arrived.clear()
            self._save()

    def _save(self) -> None:
        """Put what has arrived on disk, and only then acknowledge it."""
        arrived, self._arrived = self._arrived, []
        if not arrived:
            return
        started = time.time() - time.monotonic()
        for one in arrived:
            if one.topic and not self._redeliveries.is_repeat(one):
                came = started + one.received, one.retained, one.in_backlog, one.packet_id
                self._file.write(Recorded(one.topic, one.payload, *came).line().encode())
                self.count += 1
        self._file.flush()
        os.fsync(self._file.fileno())
        arrived[-1].connection.acknowledge([one.packet_id for one in arrived])
        self._redeliveries.acknowledged = self._redeliveries.taken
