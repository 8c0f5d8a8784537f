"""What another package needs to add a protocol. See `docs/adding-a-protocol.md`."""

from dissectors import vocabulary
from dissectors.chunks import LineSettings
from dissectors.primitives.boundaries import (
    Delimited,
    FixedLength,
    LengthByCommand,
    LengthPrefixed,
    Terminated,
)
from dissectors.primitives.checked_boundary import ANY_LENGTH, ByChecksum
from dissectors.primitives.checksums import (
    Binary,
    Crc8005,
    CrcCcitt,
    Fletcher,
    HexDigits,
    NegatedSum,
    XorSum,
)
from dissectors.primitives.envelope import Envelope
from dissectors.primitives.escapes import RunLength, Stuffing, TopBitMarker
from dissectors.protocol import Assembler, Form, Protocol
from dissectors.records import Assembly
from dissectors.site import names_section
from dissectors.vocabulary import *  # noqa: F403

__all__ = [
    "ANY_LENGTH", "Assembler", "Assembly", "Binary", "ByChecksum", "Crc8005", "CrcCcitt",
    "Delimited", "Envelope", "FixedLength", "Fletcher", "Form", "HexDigits", "LengthByCommand",
    "LengthPrefixed", "LineSettings", "NegatedSum", "Protocol", "RunLength", "Stuffing",
    "Terminated", "TopBitMarker", "XorSum", "names_section",
]  # fmt: skip
__all__ += vocabulary.__all__
