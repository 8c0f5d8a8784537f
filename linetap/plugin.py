"""What another package needs to add a protocol. See `docs/adding-a-protocol.md`."""

from dissectors import vocabulary
from dissectors.chunks import LineSettings
from dissectors.primitives.boundaries import (
    Delimited,
    FixedLength,
    LengthByCommand,
    LengthPrefixed,
)
from dissectors.primitives.checksums import Binary, HexDigits, NegatedSum
from dissectors.primitives.envelope import Envelope
from dissectors.primitives.escapes import TopBitMarker
from dissectors.protocol import Form, Protocol
from dissectors.vocabulary import *  # noqa: F403

__all__ = [
    "Binary", "Delimited", "Envelope", "FixedLength", "Form", "HexDigits", "LengthByCommand",
    "LengthPrefixed", "LineSettings", "NegatedSum", "Protocol", "TopBitMarker",
]  # fmt: skip
__all__ += vocabulary.__all__
