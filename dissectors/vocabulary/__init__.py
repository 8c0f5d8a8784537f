"""The words in which a protocol is written, besides Scapy's stock fields."""

from dissectors.dialects import Dialect
from dissectors.expressions import (
    Expr,
    Table,
    all_of,
    any_of,
    bit_count,
    channel,
    choose,
    constant,
    digits,
    field,
    index,
    last_byte,
    more,
    negated,
    one_of,
    peek,
    pieces,
    present,
    remaining,
    this,
)
from dissectors.vocabulary.fields import (
    Characters,
    ChecksumField,
    Computed,
    Each,
    Notation,
    Recalled,
    Repeat,
    SetBits,
    View,
    about,
    hidden,
    number_of,
    part,
    when,
)
from dissectors.vocabulary.layers import (
    Check,
    Entry,
    Frame,
    Layer,
    Remember,
    follows,
    follows_otherwise,
    frame_by_start,
)
from dissectors.vocabulary.text_fields import TAB, Number, Text

__all__ = [
    "TAB", "Characters", "Check", "ChecksumField", "Computed", "Dialect", "Each", "Entry", "Expr",
    "Frame", "Layer", "Notation", "Number", "Recalled", "Remember", "Repeat", "SetBits", "Table",
    "Text", "View", "about", "all_of", "any_of", "bit_count", "channel", "choose", "constant",
    "digits", "field", "follows", "follows_otherwise", "frame_by_start", "hidden", "index",
    "last_byte", "more", "negated", "number_of", "one_of", "part", "peek", "pieces", "present",
    "remaining", "this", "when",
]  # fmt: skip
