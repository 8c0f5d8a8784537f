"""What the M document leaves open."""

from collections.abc import Iterator, Mapping
from typing import Any

from dissectors.dialects import Dialect

GRANT_BITS = {"0x10": 0x10, "0x40": 0x40, "0x80": 0x80}


def _rotating_bits(fields: Mapping[str, Any], last_senders: dict[Any, Any]) -> Iterator[str]:
    """The bits that have moved on to another sender, as a token does."""
    control, source = fields.get("pelco_m.control", 0), fields.get("pelco_m.source")
    for name, bit in GRANT_BITS.items():
        if control & bit and last_senders.get(bit) != source:
            last_senders[bit] = source
            yield name


CHECKSUM = Dialect(
    "checksum",
    ("sums", "swapped", "zero-sum"),
    "The two check bytes: Fletcher's sums c0 and c1, the same in the other order, or the bytes "
    "that bring both sums to zero.",
)
MODULUS = Dialect("modulus", ("255", "256"), "The modulus of Fletcher's sums.")
RUN = Dialect("run", ("n", "n+1"), "How many bytes FF the pair FF n stands for.")
GRANT = Dialect(
    "grant", tuple(GRANT_BITS), "The control bit that passes the token on.", _rotating_bits
)
ADDRESSES = Dialect(
    "addresses",
    ("extended", "local"),
    "Whether control bits 0 and 1 give the number of extra bytes in each address, or are ignored.",
)
COUNT = Dialect(
    "count",
    ("byte", "extended"),
    "Whether the count is always one byte, or takes two if the first has bit 7 set.",
)

ALL = (CHECKSUM, MODULUS, RUN, GRANT, ADDRESSES, COUNT)
