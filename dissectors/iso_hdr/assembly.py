"""Joins frames into the packet that they carry."""

from __future__ import annotations

from dataclasses import dataclass

from dissectors.iso_hdr.framing import MOST_WORDS
from dissectors.iso_hdr.layers import BROADCAST_ADDRESS, HdrPacket
from dissectors.protocol import Assembler
from dissectors.records import Assembly, Finding, Record

_HEAD_SIZE, _XOR_SIZE = 6, 1
_CONTINUATIONS = ("CONTOdd", "CONTEven")


@dataclass
class _Packet:
    data: bytearray
    frames: list[int]
    is_retry: bool = False
    continuations: int = 0
    last: bytes = b""
    refused: bool = False
    """The last frame got a NAK, so its repeat is to be believed."""

    @property
    def lacking(self) -> int:
        """Until the length is there, a whole frame."""
        if len(self.data) < _HEAD_SIZE:
            return MOST_WORDS
        return _HEAD_SIZE + int.from_bytes(self.data[4:6], "big") + _XOR_SIZE - len(self.data)


class PacketAssembler(Assembler):
    layer = HdrPacket

    def __init__(self) -> None:
        self._packet: _Packet | None = None
        self._last_complete = b""

    def take(self, record: Record) -> Assembly | None:
        packet, message = self._packet, record.message
        if not record.ok:
            return None
        if message in ("CONNECT", "FIRSTFrameReTx"):
            ends = (record.fields[f"iso_hdr.{each}"] for each in ("destination", "source"))
            head = b"".join(end.to_bytes(2, "big") for end in ends)
            self._packet = _Packet(bytearray(head), [record.n], message != "CONNECT")
        elif message == "BRDHdr":
            self._packet = _Packet(bytearray(BROADCAST_ADDRESS.to_bytes(2, "big")), [record.n])
        elif packet and message in _CONTINUATIONS:
            return self._add(packet, record)
        elif packet and message == "NAK":
            packet.refused = True
        elif message not in ("ACK", "CONNAck"):
            if packet and packet.continuations and packet.lacking and message == "LONGAck":
                self._give_up(packet, record)
            self._packet = None
        return None

    def _add(self, packet: _Packet, record: Record) -> Assembly | None:
        data, refused = bytes.fromhex(record.fields["iso_hdr.frame_data"]), packet.refused
        packet.refused = False
        if record.message != _CONTINUATIONS[packet.continuations % 2]:
            if data == packet.last:
                return None
            if not (refused and packet.continuations):
                return self._give_up(packet, record)
            del packet.data[-len(packet.last) :], packet.frames[-1]
            packet.continuations -= 1
        packet.data += data
        if packet.lacking < 0:
            return self._give_up(packet, record)
        if len(data) < MOST_WORDS and packet.lacking:  # Broken off; it will be sent again.
            del packet.data[-len(data) :]
            return None
        packet.frames.append(record.n)
        packet.continuations, packet.last = packet.continuations + 1, data
        if packet.lacking or (packet.is_retry and packet.data == self._last_complete):
            return None
        self._last_complete = bytes(packet.data)
        return Assembly(self._last_complete, tuple(packet.frames))

    def _give_up(self, packet: _Packet, record: Record) -> Assembly | None:
        text = "frames of this packet are missing here or do not fit its length, so it is not shown"
        record.findings.append(
            Finding("incomplete-message", "note", text, (packet.frames[0], record.n))
        )
        self._packet = None
        return None
