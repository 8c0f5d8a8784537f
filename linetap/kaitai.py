"""The custom `process` steps that the generated Kaitai specifications name."""

from dissectors.primitives import escapes


class TopBitMarker:
    def __init__(self, marker: int) -> None:
        self._escape = escapes.TopBitMarker(marker)

    def decode(self, data: bytes) -> bytes:
        return self._escape.undo(data)[0]
