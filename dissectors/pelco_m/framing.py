"""Where M frames end, and what surrounds their content."""

from dissectors.expressions import Expr, Operand, choose, peek
from dissectors.pelco_m.dialects import ADDRESSES, CHECKSUM, COUNT, MODULUS, RUN
from dissectors.primitives.checked_boundary import ByChecksum
from dissectors.primitives.checksums import Binary, Fletcher
from dissectors.primitives.envelope import Envelope
from dissectors.primitives.escapes import RunLength

PREAMBLE = b"\xff\xff"
LONGEST_CONTENT = 2048
"""The document gives no limit. Ours bounds the wait after a damaged two-byte count."""

# Where the count is, after control, destination and source.
_COUNT_PLACES: tuple[Expr | int, ...] = ((peek(0) & 3) * 2 + 3, 3)


def _plain(count_at: Expr | int) -> tuple[Operand, Expr]:
    """The header's length, and the count."""
    return count_at + 1, peek(count_at)


def _extended(count_at: Expr | int) -> tuple[Operand, Expr]:
    first = peek(count_at)
    wide = (first & 0x7F) * 256 + peek(count_at + 1)
    return choose(first > 127, count_at + 2, count_at + 1), choose(first > 127, wide, first)


_COUNT_AT = ADDRESSES.pick(*_COUNT_PLACES)
_HEADER, _SIZE = map(COUNT.pick, _plain(_COUNT_AT), _extended(_COUNT_AT))

ENVELOPE = Envelope(
    start=PREAMBLE,
    padding=PREAMBLE[:1],
    escape=RunLength(0xFF, _HEADER, _SIZE, extra=RUN.pick(0, 1)),
    checksum=Fletcher(MODULUS.pick(255, 256), zero_sum=CHECKSUM.pick(False, False, True)),
    spelling=Binary(2, little=CHECKSUM.pick(False, True, False)),
    covers_escapes=True,
)
BOUNDARY = ByChecksum(
    ENVELOPE,
    lengths=tuple(
        size + header
        for place in _COUNT_PLACES
        for header, size in (_plain(place), _extended(place))
    ),
    shortest=4,
    longest=LONGEST_CONTENT,
)
