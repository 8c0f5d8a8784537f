"""Where controller frames end, and what surrounds their content."""

from dissectors.iso10368 import crc, operations
from dissectors.primitives.checked_boundary import ANY_LENGTH, ByChecksum
from dissectors.primitives.checksums import Binary, Crc8005
from dissectors.primitives.envelope import Envelope

SYNC = b"\x16"
LONGEST_CONTENT = 512
"""Our limit for the types that have no stated length."""

ENVELOPE = Envelope(
    start=SYNC * 2,
    padding=SYNC,
    checksum=Crc8005(crc.REFLECTED),
    spelling=Binary(2, little=crc.HIGH_FIRST.pick(False, True)),
)
BOUNDARY = ByChecksum(
    ENVELOPE, lengths=(operations.content_size(ANY_LENGTH),), shortest=1, longest=LONGEST_CONTENT
)
