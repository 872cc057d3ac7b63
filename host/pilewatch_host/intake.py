"""What the host does with each request of an admitted logger. It knows no socket."""

from collections import defaultdict

from pilewatch_host.archive.store import Archive
from pilewatch_protocol import wire
from pilewatch_protocol.messages import Chunk, Entry, Ping, Reply, Request, ResultBody
from pilewatch_protocol.sealing import read_header
from pilewatch_protocol.wire import ProtocolError

_PARTIAL_WAVEFORMS = 2
"""For each logger. They are held in memory, and start again after a restart."""


class Intake:
    def __init__(self, archive: Archive) -> None:
        self._archive = archive
        self._partial: dict[str, dict[bytes, bytearray]] = defaultdict(dict)

    def take(self, logger: str, request: Request) -> Reply:
        """The reply, which may be sent only once the archive's transaction is committed."""
        try:
            match request:
                case Entry():
                    return self._take_entry(logger, request)
                case Chunk():
                    return self._take_chunk(logger, request)
                case Ping():
                    return Reply(id=request.id, status="ok")
        except ProtocolError as error:
            return Reply(id=request.id, status="refused", reason=str(error))

    def _take_entry(self, logger: str, entry: Entry) -> Reply:
        header = read_header(entry.header)
        if entry.result is not None:
            try:
                wire.check(ResultBody, wire.unpack(entry.result))
            except ProtocolError:
                # A result can be made again, so a bad one must not cost the record.
                entry = entry.model_copy(update={"result": None})
        self._archive.add_entry(logger, entry, header)
        return Reply(id=entry.id, status="stored")

    def _take_chunk(self, logger: str, chunk: Chunk) -> Reply:
        found = self._archive.rows(
            "SELECT records.id, header, EXISTS (SELECT 1 FROM waveforms WHERE record = records.id) "
            "FROM records JOIN streams ON streams.id = stream WHERE link = ? AND logger = ?",
            chunk.link,
            logger,
        )
        if not found:
            raise ProtocolError("the host has no entry for this waveform; send that first")
        record, header, complete = found[0]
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
        read_header(header).counts(data)
        self._archive.add_waveform(record, data)
        return Reply(id=chunk.id, status="stored")
