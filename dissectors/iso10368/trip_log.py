"""Reads a container's trip log from the blocks in which it was fetched."""

from __future__ import annotations

import io
import re
from collections.abc import Iterator, Mapping
from datetime import datetime, timedelta
from typing import Any

from kaitaistruct import KaitaiStream

from dissectors.errors import LinetapError
from dissectors.iso10368.controller import HEADER_FIELDS
from dissectors.iso10368.payloads.trip_log import TripLog as Parser
from dissectors.iso10368.trip_entries import (
    ALARMS,
    Entry,
    EventMark,
    Header,
    Hole,
    Reading,
    TripLog,
    TripStart,
)

BLOCK_SIZE, LAST_BLOCK = 128, 0xFFFF
_LOGGER_FACTS = (
    "equipment_type", "version", "serial_number", "interval_minutes", "extraction_date",
    "extraction_time", "extraction_location",
)  # fmt: skip
_USABLE_CONTROLS = bytes(each for each in range(0xC0) if each & 0x30 != 0x30)
_CONTROL_WORD = re.compile(b"\xff\xff\xff[%s]" % re.escape(_USABLE_CONTROLS))


def read_trip_log(blocks: Mapping[int, bytes] | bytes, all_voyages: bool = False) -> TripLog:
    """`blocks` are by their numbers, or all in a row from block 0.

    The log is that of the present voyage, or with `all_voyages` whatever the ring still holds.
    """
    if isinstance(blocks, bytes):
        starts = range(0, len(blocks), BLOCK_SIZE)
        blocks = {at // BLOCK_SIZE: blocks[at : at + BLOCK_SIZE] for at in starts}
    if any(
        not 0 <= number <= LAST_BLOCK or len(data) > BLOCK_SIZE for number, data in blocks.items()
    ):
        raise LinetapError("a trip log's blocks have 128 bytes, and numbers from 0 to 65535")
    zero, logger, trouble = None, {}, "block 0 is missing"
    if len(blocks.get(0, b"")) == BLOCK_SIZE:
        zero = Parser.BlockZero.from_bytes(blocks[0])
        logger = {name: _trimmed(getattr(zero, name)) for name in _LOGGER_FACTS}
        size, pointers = zero.len_ring, (zero.ofs_voyage, zero.ofs_next_reading)
        if not 0 < size <= LAST_BLOCK * BLOCK_SIZE or max(pointers) > size:
            zero, trouble = None, "the length and pointers in block 0 do not fit each other"
    if zero is None:
        ring = _Ring(blocks, max(blocks, default=0) * BLOCK_SIZE)
        note = Hole(0, 0, f"{trouble}, so the blocks are read in order", (0,) * (not logger))
        return TripLog(logger, [note, *ring.entries(0, ring.size, may_be_blank=True)])
    ring, start, end = _Ring(blocks, zero.len_ring), zero.ofs_voyage, zero.ofs_next_reading
    if all_voyages or ring.lacks_control_word(start):
        return TripLog(logger, list(ring.entries(end, ring.size, may_be_blank=True)))
    return TripLog(logger, list(ring.entries(start, (end - start) % ring.size or ring.size)))


def _trimmed(value: Any) -> Any:
    return value.strip() if isinstance(value, str) else value


class _Ring:
    def __init__(self, blocks: Mapping[int, bytes], size: int) -> None:
        self.size = size
        self._data, self._known = bytearray(size), bytearray(size)
        for number, data in blocks.items():
            at = (number - 1) * BLOCK_SIZE
            if 0 <= at < size:
                data = data[: size - at]
                self._data[at : at + len(data)] = data
                self._known[at : at + len(data)] = b"\1" * len(data)

    def _from(self, whole: bytearray, start: int, length: int) -> bytes:
        return bytes((whole[start:] + whole[:start])[:length])

    def lacks_control_word(self, start: int) -> bool:
        """As when a long voyage has overwritten its own beginning."""
        seen = all(self._from(self._known, start, 4))
        return seen and not _CONTROL_WORD.match(self._from(self._data, start, 4))

    def entries(self, start: int, length: int, may_be_blank: bool = False) -> Iterator[Entry]:
        data, known = self._from(self._data, start, length), self._from(self._known, start, length)
        reader, at = _Reader(), 0
        while at < length:
            # Reading needs a control word first, and goes on as far as the bytes are known.
            resume = next(
                (
                    m.start()
                    for m in _CONTROL_WORD.finditer(data, at)
                    if all(known[m.start() : m.end()])
                ),
                length,
            )
            lost, lacking = data[at:resume], range(at, resume)
            missing = dict.fromkeys(
                (start + i) % self.size // BLOCK_SIZE + 1 for i in lacking if not known[i]
            )
            if missing or (lost.strip(b"\0\xff") if may_be_blank else lost):
                reason = (
                    "blocks are missing" if missing else "no control word tells how to read them"
                )
                yield Hole((start + at) % self.size, resume - at, reason, tuple(missing))
                reader.lose_track()
            stop = known.find(0, resume) % (length + 1)
            stream = KaitaiStream(io.BytesIO(data[resume:stop]))
            at = resume
            while at < stop and (entry := reader.read(stream, (start + at) % self.size)):
                yield entry
                at = resume + stream.pos()
            if at == resume < length:  # The control word's own record is cut off.
                data = data[:at] + b"\0" + data[at + 1 :]


class _Reader:
    """What one record leaves for the next: format, set-point and time."""

    def __init__(self) -> None:
        self._sensors = Parser.Sensors.two
        self._interval = timedelta()
        self._set_point: float | None = None
        self._header_time: datetime | None = None
        self._time: datetime | None = None
        self._latest: datetime | None = None
        self._after_control_word = False

    def lose_track(self) -> None:
        self._latest = self._time or self._latest
        self._set_point = self._time = None

    def read(self, stream: KaitaiStream, offset: int) -> Entry | None:
        """None if the record is cut off, or is none."""
        try:
            record = Parser.Record(self._sensors, stream)
        except EOFError:
            return None
        if not record.is_control_word:
            return self._reading(record.reading, offset)
        word = record.control_word
        if Parser.Sensors.reserved is word.sensors or Parser.Kind.reserved is word.kind:
            return None
        self._sensors, self._interval = word.sensors, timedelta(minutes=word.interval_minutes)
        self._after_control_word = True
        if word.kind == Parser.Kind.header:
            return self._header(word.header.texts, offset)
        if word.kind == Parser.Kind.event_mark:
            return self._event_mark(word.event_mark, offset)
        return TripStart(offset)

    def _header(self, parts: list[str], offset: int) -> Header:
        texts = dict(zip(HEADER_FIELDS, parts, strict=False))
        self._header_time = self._time = _moment(texts.get("date", ""), texts.get("time", ""))
        self._latest = None
        stated = re.fullmatch(
            r"\s*([-+]?[0-9]{1,3}(?:[.,][0-9]+)?)\s*°?C?\s*", texts.get("set_point", "")
        )
        if stated and self._set_point is None:
            self._set_point = float(stated[1].replace(",", "."))
        return Header(offset, self._time, texts)

    def _event_mark(self, mark: Any, offset: int) -> EventMark:
        time = self._header_time and self._header_time + timedelta(minutes=mark.minutes)
        if time and self._latest and time < self._latest:  # A hole has hidden a later header.
            time = self._header_time = None
        self._time = time
        return EventMark(offset, time, mark.minutes, mark.event, mark.extension)

    def _reading(self, reading: Any, offset: int) -> Reading | None:
        extension, auxiliary = (
            getattr(reading, "extension", None),
            getattr(reading, "auxiliary", None),
        )
        if (extension and extension.goes_on) or (auxiliary and not reading.goes_on):
            return None
        # A control word brings a report of its own at once. All others come an interval apart.
        if self._time and not (self._after_control_word and extension):
            self._time += self._interval
        self._after_control_word, alarms = False, None
        if extension:
            self._set_point = round(extension.set_point, 2)
            alarms = tuple(name for bit, name in enumerate(ALARMS) if extension.alarms >> bit & 1)
        control = None if self._set_point is None else round(self._set_point + reading.deviation, 2)
        return Reading(
            offset,
            self._time,
            self._set_point,
            control,
            non_control=None if control is None else round(control - reading.difference, 2),
            deviation=reading.deviation,
            auxiliary_a=auxiliary and round(auxiliary.sensor_a, 2),
            auxiliary_b=auxiliary and round(auxiliary.sensor_b, 2),
            is_fine=reading.is_fine,
            mode=reading.mode.name.removesuffix("_mode").replace("_", " "),
            recent_defrost=reading.recent_defrost,
            alarms=alarms,
        )


def _moment(date: str, time: str) -> datetime | None:
    """The standard writes a date as year/month/day, and says nothing of the time."""
    day = re.fullmatch(
        r"(\d\d|(?:19|20)\d\d)(?:[-/.](\d\d?)[-/.](\d\d?)|(\d\d)(\d\d))", date.strip()
    )
    clock = re.fullmatch(r"(\d\d?)[:.]?(\d\d)(?:[:.]?(\d\d))?", time.strip())
    if day is None or clock is None:
        return None
    year, month, number = (int(part) for part in day.groups() if part)
    year += 0 if year > 99 else 1900 if year >= 80 else 2000
    try:
        return datetime(year, month, number, int(clock[1]), int(clock[2]), int(clock[3] or 0))
    except ValueError:
        return None
