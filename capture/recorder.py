"""Writes records to pcapng."""

from __future__ import annotations

import struct
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import BinaryIO
from weakref import WeakKeyDictionary

from pcapng import blocks

from capture import upper_pdu
from capture.packet_files import EPB_DROPCOUNT, EPB_FLAGS, OPT_COMMENT, PACKET_BLOCK
from dissectors.chunks import SECOND, Channel, Marks
from dissectors.errors import LinetapError
from dissectors.records import Finding, Fragment, Output, Record

_LONGEST_OPTION = 0xFFFF
_UNMARKED = Marks()


@dataclass
class _Interface:
    number: int
    offset_seconds: int
    saved_to: int = 0
    """How far into the channel fragments have gone. Records leave those bytes out."""
    marks_ahead: Marks = _UNMARKED
    suffix: str = ""
    """Follows the protocol's id in the name of the dissector."""
    derived: _Interface | None = None


class Recorder:
    def __init__(self, stream: BinaryIO, flush: bool = False) -> None:
        """With `flush`, the file is whole after every `write`, whatever happens to the process."""
        self._stream = stream
        self._flush = flush
        self._interfaces: WeakKeyDictionary[Channel, _Interface] = WeakKeyDictionary()
        self._interface_count = 0
        application = f"linetap (capture format {upper_pdu.FORMAT_VERSION})"
        self._section = blocks.SectionHeader(endianness="<", options={"shb_userappl": application})
        self._section._write(stream)
        stream.flush()

    def write(self, item: Output) -> None:
        channel, time = item.origin, item.time_ns or 0
        if (interface := self._interfaces.get(channel)) is None:
            interface = self._interfaces[channel] = self._add_interface(channel, time)
        if isinstance(item, Fragment) or interface.saved_to or item.pauses:
            self._write_rest(item, interface)
        else:
            self._packet(item, interface, time, item.raw, item.marks or _UNMARKED, item.findings)
        if isinstance(item, Record) and item.assembled is not None:
            interface.derived = interface.derived or self._add_interface(channel, time, True)
            self._packet(item, interface.derived, time, item.assembled.raw, _UNMARKED, ())

    def _write_rest(self, item: Output, interface: _Interface) -> None:
        """What no fragment has held, with a packet for each burst."""
        size, marks = len(item.raw), item.marks or _UNMARKED
        skipped = min(max(interface.saved_to - item.offset, 0), size)
        unsaved_marks = marks.without(interface.marks_ahead) if skipped else marks
        if isinstance(item, Fragment):
            interface.saved_to = max(interface.saved_to, item.offset + size)
            interface.marks_ahead = interface.marks_ahead.joined(unsaved_marks)
        elif item.offset + size >= interface.saved_to:
            interface.saved_to, interface.marks_ahead = 0, _UNMARKED
        times = {0: item.time_ns or 0, **dict(item.pauses)}
        cuts = sorted({skipped, size, *(offset for offset in times if offset > skipped)})
        for start, end in pairwise(cuts):
            findings = item.findings if isinstance(item, Record) and end == size else ()
            time = times.get(start, times[0])
            self._packet(item, interface, time, item.raw[start:end], unsaved_marks, findings)
            unsaved_marks = _UNMARKED

    def _add_interface(
        self, channel: Channel, first_time: int, derived: bool = False
    ) -> _Interface:
        # Stamps are unsigned, so a log whose times start below zero needs an offset.
        interface = _Interface(self._interface_count, min(first_time // SECOND, 0))
        interface.suffix = upper_pdu.MESSAGE_SUFFIX * derived
        options: dict[str, object] = {
            "if_name": _fitted(channel.label).decode(),
            "if_description": _fitted(upper_pdu.describe(channel, derived)).decode(),
            "if_tsresol": bytes([9]),
        }
        if interface.offset_seconds:
            options["if_tsoffset"] = interface.offset_seconds
        block = self._section.new_member(
            blocks.InterfaceDescription, link_type=upper_pdu.LINK_TYPE, snaplen=0, options=options
        )
        block._write(self._stream)
        self._interface_count += 1
        return interface

    def _packet(
        self,
        item: Output,
        interface: _Interface,
        time: int,
        wire: bytes,
        marks: Marks,
        findings: Sequence[Finding],
    ) -> None:
        stamp = time - interface.offset_seconds * SECOND
        if not 0 <= stamp < 1 << 64:
            raise LinetapError(
                f"the time {time / SECOND:.6f} does not fit in pcapng; put the source in time order"
            )
        flags = upper_pdu.DIRECTION_FLAGS[item.origin.direction]
        for error in marks.line_errors:
            flags |= upper_pdu.LINE_ERROR_FLAGS[error]
        options = _notes(marks, findings) if findings or marks is not _UNMARKED else b""
        if flags:
            options = _option(EPB_FLAGS, struct.pack("<I", flags)) + options
        data = upper_pdu.tags_for(item.protocol + interface.suffix) + wire
        tail = bytes(-len(data) % 4) + (options + bytes(4) if options else b"")
        size = 32 + len(data) + len(tail)
        head = struct.pack(
            "<7I",
            *(PACKET_BLOCK, size, interface.number),
            *(stamp >> 32, stamp & 0xFFFFFFFF, len(data), len(data)),
        )
        self._stream.write(head + data + tail + head[4:8])
        if self._flush:
            self._stream.flush()


def _fitted(text: str) -> bytes:
    return text.encode("utf-8", "replace")[:_LONGEST_OPTION].decode("utf-8", "ignore").encode()


def _option(code: int, value: bytes) -> bytes:
    return struct.pack("<HH", code, len(value)) + value + bytes(-len(value) % 4)


def _notes(marks: Marks, findings: Sequence[Finding]) -> bytes:
    found = (f"{upper_pdu.FINDING_PREFIX}{f.severity} {f.rule}: {f.text}" for f in findings)
    notes = b"".join(_option(OPT_COMMENT, _fitted(text)) for text in (*marks.comments, *found))
    if marks.lost:
        notes += _option(EPB_DROPCOUNT, struct.pack("<Q", min(marks.lost, (1 << 64) - 1)))
    return notes
