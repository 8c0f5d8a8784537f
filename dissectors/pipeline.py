"""Chunks from any number of channels in; numbered records out, in the order they began."""

from __future__ import annotations

import heapq
from collections.abc import Iterable, Iterator

from dissectors.chunks import Channel, Chunk, Event, Hangup, Marks
from dissectors.decoder import Decoder, Memory, counted
from dissectors.primitives.boundaries import NOISE, WHOLE
from dissectors.records import Finding, Fragment, Record
from dissectors.registry import find_protocol
from dissectors.stream import AT_END, Stream, TimedPiece

MOST_HELD = 10_000
"""How many pieces may wait for an unfinished frame on another channel."""
MOST_LINKS = 1024

Output = Record | Fragment


class Pipeline:
    def __init__(self, summaries: bool = False) -> None:
        self._summaries = summaries
        self._decoders: dict[str, Decoder] = {}
        self._streams: dict[Channel, Stream] = {}
        self._unfinished: dict[Channel, Stream] = {}
        self._memories: dict[tuple[str, str], Memory] = {}
        self._held: list[TimedPiece] = []
        self._arrivals = 0
        self._count = 0

    def run(self, events: Iterable[Event]) -> Iterator[Output]:
        """Feed all the events and finish. If the source fails, what it gave comes out first."""
        try:
            for event in events:
                yield from self.feed(event)
        except Exception:
            yield from self.finish()
            raise
        yield from self.finish()

    def feed(self, event: Event) -> list[Output]:
        if isinstance(event, Hangup):
            if (stream := self._streams.pop(event.channel, None)) is None:
                return []
            self._unfinished.pop(event.channel, None)
            return self._release(stream.finish("where the connection ends"))
        if not self._unfinished or event.time is None:
            return self._take(event) if isinstance(event, Chunk) else []
        output = self._advance(event.time)
        return output + self._take(event) if isinstance(event, Chunk) else output

    def finish(self) -> list[Output]:
        """End every channel. Numbering goes on if more are fed."""
        pieces = [piece for stream in self._streams.values() for piece in stream.finish(AT_END)]
        self._streams.clear()
        self._unfinished.clear()
        return self._release(pieces)

    def _take(self, chunk: Chunk) -> list[Output]:
        if not chunk.data:
            return []
        channel = chunk.channel
        if (stream := self._streams.get(channel)) is None:
            stream = self._streams[channel] = Stream(channel, find_protocol(channel.protocol))
        self._arrivals += 1
        pieces = stream.feed(chunk, self._arrivals)
        if stream.waiting_since() is None:
            self._unfinished.pop(channel, None)
        else:
            self._unfinished[channel] = stream
        return self._release(pieces)

    def _advance(self, now: int) -> list[Output]:
        pieces, fragments = [], []
        for stream in list(self._unfinished.values()):
            if stream.quiet_at is not None and now > stream.quiet_at:
                del self._unfinished[stream.channel]
                ended, fragment = stream.silence()
                pieces += ended
                fragments += [fragment] if fragment else []
        if not fragments:
            return self._release(pieces)
        # A fragment must follow its channel's earlier pieces, so none of those may be held back.
        return [*self._release(pieces, everything=True), *fragments]

    def _release(self, pieces: list[TimedPiece], everything: bool = False) -> list[Output]:
        held = self._held
        if not held and not self._unfinished and len(pieces) == 1:
            return [self._record(pieces[0])]
        for piece in pieces:
            heapq.heappush(held, piece)
        waits = (stream.waiting_since() for stream in self._unfinished.values())
        turn = min((since for since in waits if since is not None), default=self._arrivals)
        output: list[Output] = []
        while held and (everything or held[0].arrival <= turn or len(held) > MOST_HELD):
            output.append(self._record(heapq.heappop(held)))
        return output

    def _record(self, piece: TimedPiece) -> Record:
        _, _, channel, verdict, raw, time, excuse, pauses, marks = piece
        if (decoder := self._decoders.get(channel.protocol)) is None:
            decoder = Decoder(find_protocol(channel.protocol), self._summaries)
            self._decoders[channel.protocol] = decoder
        self._count += 1
        if verdict is WHOLE:
            record = decoder.frame(self._count, time, channel, raw, self._memory(channel))
        elif verdict is NOISE:
            record = decoder.noise(self._count, time, channel, raw, excuse)
        else:
            record = decoder.truncated(self._count, time, channel, raw, excuse)
        if pauses:
            record.pauses = pauses
        if marks is not None:
            record.marks = marks
            record.findings += _findings_of(marks, record.n)
        return record

    def _memory(self, channel: Channel) -> Memory:
        key = channel.protocol, channel.link
        if (memory := self._memories.get(key)) is None:
            if len(self._memories) >= MOST_LINKS:
                del self._memories[next(iter(self._memories))]
            memory = self._memories[key] = {}
        return memory


def _findings_of(marks: Marks, n: int) -> list[Finding]:
    findings = []
    if marks.lost:
        text = f"the capture lacks {counted(marks.lost, 'byte')} before this"
        findings.append(Finding("gap", "warning", text, (n,)))
    if marks.line_errors:
        text = f"the receiver reported: {', '.join(marks.line_errors)}"
        findings.append(Finding("line-error", "error", text, (n,)))
    return findings
