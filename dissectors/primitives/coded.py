"""Frames whose bytes travel as words of an error-correcting code."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property, reduce
from operator import xor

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

WORD_SIZE = 4
OPEN_ENDED = 0


@dataclass(frozen=True, eq=False)
class BlockCode:
    """The escape: some plain bytes, as many as `plain` gives for the first, and then code words.

    A word is four of the sixteen `symbols`. Their numbers, as four hex digits, are the XOR of the
    `generators` of the data byte's set bits. Up to `repairable` wrong bits in a word are corrected.
    The content starts with the number of those, and stops before a word that has more.
    """

    symbols: bytes
    generators: tuple[int, ...]
    repairable: int
    plain: Mapping[int, int]

    @cached_property
    def words(self) -> list[bytes]:
        def word(byte: int) -> bytes:
            chosen = (each for bit, each in enumerate(self.generators) if byte >> bit & 1)
            return bytes(self.symbols[int(digit, 16)] for digit in f"{reduce(xor, chosen, 0):04x}")

        return [word(byte) for byte in range(256)]

    @cached_property
    def _exact(self) -> dict[bytes, tuple[int, int]]:
        return {word: (byte, 0) for byte, word in enumerate(self.words)}

    @cached_property
    def _numbers(self) -> list[int]:
        return [int.from_bytes(word, "big") for word in self.words]

    def _nearest(self, word: bytes) -> tuple[int, int]:
        """The data byte, and the bits by which its word differs."""
        number = int.from_bytes(word, "big")
        distances = [(number ^ each).bit_count() for each in self._numbers]
        return distances.index(least := min(distances)), least

    def plain_size(self, data: Buffer) -> int:
        return min(self.plain.get(data[0], 1), len(data)) if data else 0

    def apply(self, content: bytes) -> bytes:
        size = 1 + self.plain_size(content[1:])
        return content[1:size] + b"".join(self.words[byte] for byte in content[size:])

    def undo(self, escaped: bytes) -> tuple[bytes, str]:
        size = self.plain_size(escaped)
        content, fault = bytearray(b"\0" + escaped[:size]), ""
        for number, at in enumerate(range(size, len(escaped), WORD_SIZE), 1):
            word = escaped[at : at + WORD_SIZE]
            byte, wrong = self._exact.get(word) or self._nearest(word)
            if len(word) < WORD_SIZE or wrong > self.repairable:
                fault = f"code word {number} is beyond repair"
                break
            content[0] = min(content[0] + wrong, 255)
            content.append(byte)
        return bytes(content), fault

    def origins(self, escaped: bytes) -> list[int]:
        size = self.plain_size(escaped)
        return [0, *range(size), *range(size, len(escaped), WORD_SIZE)]


@dataclass(frozen=True, eq=False)
class UpToPreamble(Boundary):
    """A preamble, then `length` bytes, which `peek`s into the content of the `envelope`'s code.

    If that is `OPEN_ENDED` or cannot be read, whole words follow up to `longest` bytes, the next
    preamble or silence. A preamble is the envelope's start and one of `markers`; it breaks off any
    frame.
    """

    envelope: Envelope
    markers: bytes
    length: Expr
    longest: int

    @cached_property
    def _probe(self) -> Probe:
        return compile_probe(self.length)

    @cached_property
    def _patterns(self) -> tuple[re.Pattern[bytes], re.Pattern[bytes]]:
        sync, markers = re.escape(self.envelope.padding), re.escape(self.markers)
        run = re.compile(b"%s{1,%d}" % (sync, MOST_PADDING + 1))
        return run, re.compile(b"%s[%s%s]" % (re.escape(self.envelope.start), sync, markers))

    def measure(self, data: Buffer, start: int, seen: int) -> tuple[Verdict, int]:
        return self._measure(data, start, silent=False)

    def measure_at_silence(self, data: Buffer, start: int) -> tuple[Verdict, int]:
        return self._measure(data, start, silent=True)

    def _measure(self, data: Buffer, start: int, silent: bool) -> tuple[Verdict, int]:
        run, preamble = self._patterns
        syncs, code = run.match(data, start), self.envelope.escape
        assert syncs is not None and isinstance(code, BlockCode)
        head = syncs.end()
        if head - start > MOST_PADDING:
            return NOISE, 0
        if head == len(data):
            return MORE, 0
        if head - start < len(self.envelope.start) or data[head] not in self.markers:
            return NOISE, 0
        words_at = head + code.plain[data[head]]
        try:
            length = self._probe(code.undo(bytes(data[head : words_at + WORD_SIZE]))[0], 0)
        except IndexError:
            length = OPEN_ENDED
        end = head + (length or self.longest - (self.longest - words_at + head) % WORD_SIZE)
        found = preamble.search(data, head, end + len(self.envelope.start))
        stop = found.start() if found else min(end, len(data))
        is_whole = stop == end or (
            not length and stop > words_at and not (stop - words_at) % WORD_SIZE
        )
        if found:
            return WHOLE if is_whole else CUT, stop
        # A frame that has lost its last bytes would end in the start of the next preamble.
        may_go_on = stop < end or (
            data[-1] == data[start] and len(data) < end + 2 and data[end - 1] == data[start]
        )
        if not is_whole:
            return MORE, 0
        return (OPEN, 0) if may_go_on and not silent else (WHOLE, stop)
