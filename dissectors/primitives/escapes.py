"""Ways of keeping special bytes out of a frame's content."""

from dataclasses import dataclass
from typing import Protocol


class Escape(Protocol):
    def apply(self, content: bytes) -> bytes: ...

    def undo(self, escaped: bytes) -> tuple[bytes, str]:
        """The content, as well as it can be told, and what is wrong with the escaping, if any."""

    def origins(self, escaped: bytes) -> list[int]:
        """Where each byte of the content starts in `escaped`."""


@dataclass(frozen=True)
class TopBitMarker:
    """A byte's top bit travels as `marker` after its low seven bits."""

    marker: int

    def apply(self, content: bytes) -> bytes:
        return b"".join(
            bytes([byte & 0x7F, self.marker] if byte & 0x80 else [byte]) for byte in content
        )

    def undo(self, escaped: bytes) -> tuple[bytes, str]:
        if escaped.isascii():
            return escaped, ""
        content, fault = bytearray(), ""
        for byte in escaped:
            if byte != self.marker:
                content.append(byte)
                fault = "a byte has its top bit set without an escape" if byte & 0x80 else fault
            elif content and not content[-1] & 0x80:
                content[-1] |= 0x80
            else:
                fault = "an escape has no byte to act on"
        return bytes(content), fault

    def origins(self, escaped: bytes) -> list[int]:
        return [offset for offset, byte in enumerate(escaped) if byte != self.marker]
