"""What surrounds a frame's content on the wire."""

from dataclasses import dataclass, field
from functools import cached_property

from dissectors.primitives.checksums import Binary, Checksum, Spelling
from dissectors.primitives.escapes import Escape


@dataclass(frozen=True)
class Envelope:
    """`start`, the escaped content, the checksum of the plain content, `end`."""

    start: bytes
    escape: Escape | None = None
    checksum: Checksum | None = None
    spelling: Spelling = field(default_factory=Binary)
    end: bytes = b""
    seven_bit: bool = False
    """No byte of the content may have its top bit set."""

    @cached_property
    def trailer_size(self) -> int:
        return len(self.end) + (0 if self.checksum is None else self.spelling.size)

    def encloses(self, wire: bytes) -> bool:
        long_enough = len(wire) >= len(self.start) + self.trailer_size
        return long_enough and wire.startswith(self.start) and wire.endswith(self.end)

    def open(self, wire: bytes) -> tuple[bytes, int | None, int | None, str]:
        """The content, the checksum sent, the checksum due, and any fault of the envelope."""
        stop = len(wire) - self.trailer_size
        if stop < len(self.start):
            return b"", None, None, "the frame is too short to hold a checksum"
        content, fault = wire[len(self.start) : stop], ""
        if self.escape is not None:
            content, fault = self.escape.undo(content)
        if self.seven_bit and not content.isascii():
            fault = "a byte has its top bit set"
        if self.checksum is None:
            return content, None, None, fault
        sent = self.spelling.read(wire[stop : stop + self.spelling.size])
        return content, sent, self.checksum.compute(content), fault

    def open_truncated(self, wire: bytes) -> bytes:
        content = wire[len(self.start) :]
        return content if self.escape is None else self.escape.undo(content)[0]

    def close(self, content: bytes, checksum: int | None = None) -> bytes:
        """The wire bytes. A given `checksum` is sent in place of the right one."""
        wire = self.start + (content if self.escape is None else self.escape.apply(content))
        if self.checksum is not None:
            due = self.checksum.compute(content)
            wire += self.spelling.write(due if checksum is None else checksum)
        return wire + self.end

    def offsets(self, wire: bytes) -> list[int]:
        """Where each byte of the content starts in `wire`, and then where the content ends."""
        head = len(self.start)
        stop = max(head, len(wire) - self.trailer_size)
        if self.escape is None:
            return list(range(head, stop + 1))
        return [head + origin for origin in self.escape.origins(wire[head:stop])] + [stop]
