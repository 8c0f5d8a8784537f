"""Joins blocks into the message that they carry."""

from __future__ import annotations

from dataclasses import dataclass, field

from dissectors.iso10368 import power_line
from dissectors.iso_ldr import framing
from dissectors.iso_ldr.layers import LdrMessage
from dissectors.primitives.transparent import ETX
from dissectors.protocol import Assembler
from dissectors.records import Assembly, Finding, Record

_POLLS = (power_line.POLL, power_line.MAP, power_line.INTERACTIVE_POLL)
_XMITS = (power_line.XMIT1, power_line.XMIT2)
_SMALLEST_BLOCK = 6
_MOST_BLOCKS = 4096


@dataclass
class _Transfer:
    prefix: bytes
    selected: bool
    """The LDCU sends: it has used a fast select, or the RCD has accepted a selection."""
    blocks: list[tuple[int, bytes]] = field(default_factory=list)
    """The number and text of each block so far."""
    last_block: bytes = b""
    answer: str = ""
    """How the last block was answered: not yet, `ACK` or `NAK`."""
    lost: int = 0
    """The number of a damaged record that may have been a block, until that is settled."""
    complete: bool = False

    @property
    def is_reply(self) -> bool:
        session = self.prefix[0] & 15
        return session in _POLLS or not (self.selected or session in _XMITS)


class BlockAssembler(Assembler):
    layer = LdrMessage

    def __init__(self) -> None:
        self._transfer: _Transfer | None = None

    def take(self, record: Record) -> Assembly | None:
        transfer, message = self._transfer, record.message
        if not record.ok or message == "ABORT":
            if transfer and len(record.raw) >= _SMALLEST_BLOCK:
                transfer.lost = record.n
            return None
        prefix = record.raw[: framing.PREFIX_SIZE]
        if message == "EOT":
            self._transfer = None
        elif message in ("ENQ", "FAST_SELECT"):
            # Either may come again within a transfer: to ask for an answer, or as a retry.
            finished = transfer and transfer.complete and transfer.answer == "ACK"
            if transfer is None or transfer.prefix != prefix or (finished and message != "ENQ"):
                self._transfer = _Transfer(prefix, selected=message == "FAST_SELECT")
        elif transfer and message != "BLOCK":
            self._answered(transfer, record)
        is_block = message in ("BLOCK", "FAST_SELECT")
        return self._add(self._transfer, record) if self._transfer and is_block else None

    def _answered(self, transfer: _Transfer, record: Record) -> None:
        lost, transfer.lost = transfer.lost, 0
        due = f"ACK{len(transfer.blocks) % 2}"
        if record.message == "NAK":
            transfer.answer = transfer.answer or ("NAK" if transfer.blocks and not lost else "")
        elif record.message == due:
            transfer.answer = "ACK"
            transfer.selected |= not transfer.blocks
        elif lost or not transfer.blocks:  # The receiver has a block that we have not.
            self._transfer = None
            if lost:
                text = (
                    "a block that was damaged here has been accepted, so its message is not shown"
                )
                record.findings.append(
                    Finding("incomplete-message", "note", text, (lost, record.n))
                )

    def _add(self, transfer: _Transfer, record: Record) -> Assembly | None:
        block = record.raw.removeprefix(transfer.prefix)
        transfer.lost = 0
        if block == transfer.last_block and transfer.answer != "ACK":
            transfer.answer = ""
            return None
        if transfer.answer == "NAK":
            transfer.blocks.pop()
        elif transfer.complete:
            transfer.blocks = []
        transfer.blocks.append((record.n, bytes.fromhex(record.fields["iso_ldr.text"])))
        transfer.last_block, transfer.answer = block, ""
        transfer.complete = record.fields["iso_ldr.control"] == ETX
        if len(transfer.blocks) > _MOST_BLOCKS:
            self._transfer = None
        if not transfer.complete:
            return None
        numbers, texts = zip(*transfer.blocks, strict=True)
        return Assembly(bytes([transfer.is_reply]) + transfer.prefix + b"".join(texts), numbers)
