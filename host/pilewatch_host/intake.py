"""What the host does with each request of an admitted logger. It knows no socket."""

import time
from collections import defaultdict
from typing import Any

from pilewatch_host.archive import loggers
from pilewatch_host.archive.store import Archive
from pilewatch_protocol import wire
from pilewatch_protocol.messages import (
    Chunk,
    Dropped,
    Entry,
    Notice,
    Ping,
    Reply,
    Request,
    ResultBody,
)
from pilewatch_protocol.sealing import Header, read_header
from pilewatch_protocol.wire import ProtocolError

_PARTIAL_WAVEFORMS = 2
"""For each logger. They are held in memory, and start again after a restart."""
_REMEMBERED_HEADERS = 512
MOST_RATE = 1000
"""Messages a second from one logger, and twice as many in a burst."""
_VALUES_A_MESSAGE = 2**15
"""Unpacking so many counts is charged as one message."""


class _Allowance:
    def __init__(self) -> None:
        self._left, self._at = 2.0 * MOST_RATE, time.monotonic()

    def spend(self, messages: float) -> bool:
        now = time.monotonic()
        self._left, self._at = min(2 * MOST_RATE, self._left + (now - self._at) * MOST_RATE), now
        if allowed := self._left > 0:
            self._left -= messages
        return allowed


class Intake:
    def __init__(self, archive: Archive) -> None:
        self._archive = archive
        self._partial: dict[str, dict[bytes, bytearray]] = defaultdict(dict)
        self._allowances: dict[str, _Allowance] = defaultdict(_Allowance)
        self._headers: dict[bytes, Header] = {}

    def take(self, logger: str, request: Request) -> Reply:
        """The reply, which may be sent only once the archive's transaction is committed."""
        if not self._allowances[logger].spend(1):
            return Reply(
                id=request.id, status="retry", reason=f"over {MOST_RATE} messages a second"
            )
        try:
            match request:
                case Entry():
                    return self._take_entry(logger, request)
                case Chunk():
                    return self._take_chunk(logger, request)
                case Dropped():
                    record, _, complete = self._record(logger, request.link)
                    if not complete:
                        self._archive.rows(
                            "INSERT OR IGNORE INTO dropped VALUES (?, ?)", record, request.reason
                        )
                    return Reply(id=request.id, status="stored")
                case Notice():
                    loggers.take_notice(self._archive, logger, request)
                    return Reply(id=request.id, status="stored")
                case Ping(health=health):
                    order = (
                        loggers.take_heartbeat(self._archive, logger, health) if health else None
                    )
                    return Reply(id=request.id, status="ok", order=order)
        except ProtocolError as error:
            return Reply(id=request.id, status="refused", reason=str(error))

    def _take_entry(self, logger: str, entry: Entry) -> Reply:
        header, values = read_header(entry.header), None
        self._headers[entry.header] = header
        if len(self._headers) > _REMEMBERED_HEADERS:
            del self._headers[next(iter(self._headers))]
        if entry.result is not None:
            try:
                values = wire.check(ResultBody, wire.unpack(entry.result)).values
            except ProtocolError:
                # A result can be made again, so a bad one must not cost the record.
                entry = entry.model_copy(update={"result": None})
        self._archive.add_entry(logger, entry, header, quick=values)
        return Reply(id=entry.id, status="stored")

    def _record(self, logger: str, link: bytes) -> tuple[Any, ...]:
        """Its id, its header, and whether its waveform is stored."""
        found = self._archive.rows(
            "SELECT records.id, header, EXISTS (SELECT 1 FROM waveforms WHERE record = records.id) "
            "FROM records JOIN streams ON streams.id = stream WHERE link = ? AND logger = ?",
            link,
            logger,
        )
        if not found:
            raise ProtocolError("the host has no entry for this waveform; send that first")
        return found[0]

    def _take_chunk(self, logger: str, chunk: Chunk) -> Reply:
        record, header, complete = self._record(logger, chunk.link)
        if complete:
            return Reply(id=chunk.id, status="stored")
        if chunk.offset + len(chunk.data) > chunk.size:
            raise ProtocolError("the chunk reaches past the waveform's size")

        partial = self._partial[logger]
        held = partial.get(chunk.link, bytearray())
        if chunk.offset > len(held):
            return Reply(id=chunk.id, status="retry", have=len(held))
        held[chunk.offset :] = chunk.data
        partial.pop(chunk.link, None)
        if len(held) < chunk.size:
            partial[chunk.link] = held
            if len(partial) > _PARTIAL_WAVEFORMS:
                del partial[next(iter(partial))]
            return Reply(id=chunk.id, status="ok", have=len(held))
        data = bytes(held)
        described = self._headers.pop(header, None) or read_header(header)
        self._allowances[logger].spend(
            described.samples * len(described.channels) / _VALUES_A_MESSAGE
        )
        described.counts(data)
        self._archive.add_waveform(record, data)
        return Reply(id=chunk.id, status="stored")
