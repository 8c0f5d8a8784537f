"""The data section: a list of database, element, length and, in a write, data."""

from typing import Any

from scapy.fields import ByteField, ShortField, XByteField, XShortField, XStrField, XStrLenField

from dissectors.pelco_m import elements
from dissectors.pelco_m.layers import frames
from dissectors.pelco_m.layers.frames import PelcoM
from dissectors.vocabulary import (
    Characters,
    Computed,
    Each,
    Entry,
    Layer,
    Repeat,
    View,
    about,
    all_of,
    any_of,
    choose,
    follows,
    hidden,
    index,
    number_of,
    peek,
    remaining,
    this,
    when,
)

DATA_DOC = "What is written, after run-length decoding. It may go on into later elements."
LENGTH_DOC = "The bytes that are written or asked for."
PLACE = [
    about(ByteField("database", 0), "The type of database."),
    about(ByteField("element", 0), "The first element that is read or written."),
    hidden(Computed("key", elements.key_of(this.database, this.element))),
    hidden(Computed("known_type", elements.TYPES.get(this.key, 0))),
    *when(
        this.known_type != 0,
        about(
            Computed("element_name", elements.NAMES.get(this.key, "")),
            "The element's name, where it is known.",
            assumed=True,
        ),
        about(
            Computed("element_type", this.known_type),
            "The element's type, where it is known.",
            names=elements.TYPE_NAMES,
            assumed=True,
        ),
    ),
]
PLACE_SAID = "{database}.{element}[ {element_name:bare}]"
WORD_RANGE = [
    about(ByteField("word_offset", None), "The first word of a word group, from 0."),
    about(ByteField("word_count", None), "The words of it that are meant."),
]


@follows(PelcoM, section=frames.NULL_MESSAGE)
class MNull(Layer):
    """A write with no data section, which is how the token is passed."""

    message = "NULL"
    summary_format = "null message"


@follows(PelcoM, section=frames.OTHER_DATA)
class MReserved(Layer):
    """Neither a read nor a write."""

    message = "RESERVED"
    summary_format = "reserved control bits[, data {reserved_data}]"
    fields_desc = [
        about(XStrField("reserved_data", b""), "The data section of a reserved message.")
    ]


# An element that is not known shows itself to be a word group by the two further bytes.
_HAS_RANGE = any_of(
    this.known_type == elements.WORD_GROUP,
    all_of(this.known_type == 0, remaining % 3 != 0, this.length == peek(1) * 2 + 2),
)


class Read(Entry):
    """Asks for bytes of a database."""

    summary_format = f"{PLACE_SAID}, [{{word_count}} words from {{word_offset}}|length {{length}}]"
    fields_desc = [
        *PLACE,
        about(ByteField("length", 1), LENGTH_DOC),
        *when(_HAS_RANGE, *WORD_RANGE),
    ]


@follows(PelcoM, section=frames.READ_LIST)
class MRead(Layer):
    """Asks for elements of the receiver's databases."""

    message = "READ"
    summary_format = "read {reads}"
    fields_desc = [Repeat("reads", Read)]


_BIT = 0x80 >> index


class NamedBit(Entry):
    summary_format = "[{bit_name:bare} = {bit_value}]"
    fields_desc = [
        hidden(Computed("known_name", elements.BIT_NAMES.get(this.key * 256 + _BIT, ""))),
        *when(
            all_of((this.bit_mask & _BIT) != 0, this.known_name != ""),
            about(
                Computed("bit_name", this.known_name),
                "A bit element that is written.",
                assumed=True,
            ),
            about(
                Computed("bit_value", (this.bits & _BIT) != 0),
                "What it is set to.",
                names={0: "off", 1: "on"},
            ),
        ),
    ]


class Bits(Entry):
    summary_format = "[{named_bits}|bits {bits} under mask {bit_mask}]"
    fields_desc = [
        about(XByteField("bit_mask", 0), "The bits of a byte that are written."),
        about(XByteField("bits", 0), "Their values."),
        Each("named_bits", NamedBit, 8),
    ]


class GroupWord(Entry):
    summary_format = (
        "[device {status_device}: status {device_status}, time-out {device_timeout}|{group_word}]"
    )
    fields_desc = [
        about(XShortField("group_word", 0), "A word of a word group, high byte first."),
        *when(
            this.key == elements.STATUS_AND_TIMEOUT,
            about(
                Computed("status_device", this.word_offset + index),
                "The device that a word of the bus master's table is about.",
                aliases="devices",
            ),
            about(Computed("device_status", this.group_word >> 8), "Its status bits.", in_hex=True),
            about(Computed("device_timeout", this.group_word & 0xFF), "Its time-out."),
        ),
    ]


class WordGroup(Entry):
    summary_format = "{words}"
    fields_desc = [*WORD_RANGE, Repeat("words", GroupWord, this.word_count)]


class String(Entry):
    summary_format = "{string}"
    fields_desc = [
        hidden(ByteField("string_length", 0)),
        about(Characters("string", this.string_length), "The text of a string element."),
    ]


class Byte(Entry):
    summary_format = "{byte}"
    fields_desc = [about(ByteField("byte", 0), "The value of a byte element.")]


class Word(Entry):
    summary_format = "{word}"
    fields_desc = [
        about(ShortField("word", 0), "The value of a word element, high byte first.", assumed=True)
    ]


def _view(name: str, entry: type[Entry], element_type: int, size: Any) -> list[Any]:
    """Data too short for its type stays bytes: the table may be wrong, and not the device."""
    fits = all_of(this.known_type == element_type, this.length >= size, remaining >= this.length)
    return when(fits, View(name, entry, this.length))


_ACKNOWLEDGES = all_of(
    this.database == 0,
    any_of(this.known_type == 0, this.known_type == elements.WORD),
    this.length == 2,
    peek(0) == 0x80,
    peek(1) == 0,
)


class Write(Entry):
    """Bytes for a database. They are also read by the element's type, where that is known."""

    summary_format = (
        f"[{{database}}.{{element}}: {{as_bits}}|{PLACE_SAID} = "
        "[{acknowledge=1}{data}, write acknowledged (assumed)"
        "|{as_words}|{as_string}|{as_word}|{as_byte}|{data}]]"
    )
    fields_desc = [
        *PLACE,
        about(ByteField("length", None), LENGTH_DOC, fill=number_of("data")),
        hidden(Computed("acknowledges", _ACKNOWLEDGES)),
        *when(
            this.acknowledges,
            about(
                Computed("acknowledge", this.acknowledges),
                "1 for 80 00 in database 0: the error code that acknowledges a write.",
                assumed=True,
            ),
        ),
        *_view("as_byte", Byte, elements.BYTE, 1),
        *_view("as_word", Word, elements.WORD, 2),
        *_view("as_bits", Bits, elements.BIT, 2),
        *_view("as_string", String, elements.STRING, choose(peek(0) < 0, 1, peek(0) + 1)),
        *_view("as_words", WordGroup, elements.WORD_GROUP, choose(peek(1) < 0, 2, peek(1) * 2 + 2)),
        about(XStrLenField("data", b"", length_from=this.length), DATA_DOC),
    ]


@follows(PelcoM, section=frames.WRITE_LIST)
class MWrite(Layer):
    """Writes elements. The answer to a read or a verify is a write too."""

    message = choose(this.read == 1, "WRITE_VERIFY", "WRITE")
    summary_format = "write[{remote=1} remote][{read=1} and verify] {writes}"
    fields_desc = [Repeat("writes", Write)]
