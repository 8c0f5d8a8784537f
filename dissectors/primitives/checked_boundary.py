"""Finds where a frame ends when its start bytes may also occur inside it."""

from __future__ import annotations

import re
from dataclasses import dataclass
from functools import cached_property

from dissectors.expressions import Expr
from dissectors.generators.python_syntax import Probe, compile_probe
from dissectors.primitives.boundaries import (
    CUT,
    MORE,
    MOST_PADDING,
    NOISE,
    OPEN,
    WHOLE,
    Boundary,
    Buffer,
    Verdict,
)
from dissectors.primitives.envelope import Envelope

ANY_LENGTH = -1
MOST_INNER_TRIES = 4
"""The ends that are tried for a frame of any length within a damaged one. More is too slow."""


@dataclass(frozen=True, eq=False)
class ByChecksum(Boundary):
    """The frame ends at the shortest of its possible lengths at which a checksum holds.

    Each of `lengths` `peek`s into the content and gives its length on the wire, in some dialect.
    Lengths outside `shortest` to `longest` are not possible. If no checksum holds, the frame is
    broken off by the first intact frame within it, or else has the first of its lengths.

    With `ANY_LENGTH`, a checksum holds by chance too often. So an end is preferred at which the
    next frame starts, or silence.
    """

    envelope: Envelope
    lengths: tuple[Expr | int, ...]
    shortest: int
    longest: int

    @cached_property
    def _probes(self) -> list[Probe]:
        return [compile_probe(length) for length in self.lengths]

    @cached_property
    def _head(self) -> re.Pattern[bytes]:
        """A whole head; or with no group, the beginning of one at the end of the data."""
        start, padding = self.envelope.start, self.envelope.padding
        beginnings = b"|".join(re.escape(start[:size]) for size in range(len(start)))
        pad = b"%s{0,%d}" % (re.escape(padding), MOST_PADDING) if padding else b""
        whole = re.escape(start) + b"(?!%s)" % re.escape(padding) * (padding == start[-1:])
        return re.compile(rb"%s(?:(%s)(?!\Z)|(?:%s|%s)\Z)" % (pad, whole, whole, beginnings))

    def measure(self, data: Buffer, start: int, seen: int) -> tuple[Verdict, int]:
        return self._measure(data, start, silent=False)

    def measure_at_silence(self, data: Buffer, start: int) -> tuple[Verdict, int]:
        return self._measure(data, start, silent=True)

    def _measure(self, data: Buffer, start: int, silent: bool) -> tuple[Verdict, int]:
        intact, usual, waiting = self._ends(data, start, silent)
        if intact:
            return WHOLE, intact
        if waiting and not silent:
            return MORE, 0
        if not usual and not waiting:
            return NOISE, 0
        head = start + self.envelope.head_size(bytes(data[start : start + MOST_PADDING + 8]))
        possible = self._any_end(data, head) if usual == ANY_LENGTH else range(0)
        if intact := next((end for end in possible if self._holds(data, start, end)), 0):
            return WHOLE, intact
        stop = min(possible.stop - 1 if possible else max(usual, 0) or len(data), len(data))
        for inner in self._inner_starts(data, head, stop):
            intact, _, undecided = self._ends(data, inner, silent, MOST_INNER_TRIES)
            if intact:
                return WHOLE if inner in possible else CUT, inner
            if undecided and not silent:
                return OPEN, 0
        return (WHOLE, stop) if possible or usual == stop else (MORE, 0)

    def _inner_starts(self, data: Buffer, start: int, stop: int) -> list[int]:
        firsts = self.envelope.padding + self.envelope.start[:1]
        return [at for at in range(start, stop) if data[at] in firsts]

    def _holds(self, data: Buffer, start: int, end: int) -> bool:
        return self.envelope.may_be_intact(bytes(data[start:end]))

    def _any_end(self, data: Buffer, head: int) -> range:
        first = head + self.envelope.trailer_size
        return range(first + self.shortest, min(first + self.longest, len(data)) + 1)

    def _ends(
        self, data: Buffer, start: int, silent: bool, tries: int | None = None
    ) -> tuple[int, int, bool]:
        """Where the frame ends intact, where it usually would, and whether bytes are lacking."""
        match = self._head.match(data, start)
        if match is None or not match.lastindex:
            return 0, 0, match is not None
        head, ends, waiting = match.end(), [], False
        for probe in self._probes:
            try:
                length = probe(data, head)
            except IndexError:
                ends.append(0)
                waiting = True
                continue
            if length == ANY_LENGTH:
                return self._open_ends(data, start, head, silent, tries)
            if self.shortest <= length <= self.longest:
                ends.append(head + length + self.envelope.trailer_size)
        for end in sorted(set(ends) - {0}):
            if end > len(data):
                return 0, ends[0], True
            if self._holds(data, start, end):
                return end, end, False
        return 0, ends[0] if ends else 0, waiting

    def _open_ends(
        self, data: Buffer, start: int, head: int, silent: bool, tries: int | None
    ) -> tuple[int, int, bool]:
        mark, possible = self.envelope.start, self._any_end(data, head)
        followed = (
            end for end in possible if data.startswith(mark, end) or (silent and end == len(data))
        )
        for count, end in enumerate(followed, 1):
            if self._holds(data, start, end):
                return end, end, False
            if count == tries:
                return 0, ANY_LENGTH, False
        last = head + self.envelope.trailer_size + self.longest
        return 0, ANY_LENGTH, len(data) < last + len(mark)
