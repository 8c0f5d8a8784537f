"""The messages of a refrigeration controller, which the other links call device messages."""

from collections.abc import Callable
from typing import Any

from scapy.fields import BitField, ScalingField, ShortField, SignedByteField, XByteField

from dissectors.iso10368 import operations as op
from dissectors.iso10368.fields import BAUD_RATES, DATA, block, byte, flags, ignored, word
from dissectors.iso10368.status import TEMPERATURE_DOCS, VERSION_SAID, version_fields
from dissectors.vocabulary import (
    Check,
    Computed,
    Entry,
    Layer,
    Repeat,
    Text,
    View,
    about,
    all_of,
    follows,
    follows_otherwise,
    hidden,
    index,
    more,
    part,
    peek,
    this,
    when,
)

CHANNELS = {
    0: "supply air",
    1: "return air",
    2: "evaporator coil",
    3: "ambient",
    **{number: f"spare word {number}" for number in range(4, 8)},
    **{number: f"manufacturer's word {number}" for number in range(8, 12)},
    12: "air exchange",
    13: "humidity",
    14: "total current",
    **{number: f"spare byte {number}" for number in range(15, 20)},
    **{number: f"manufacturer's byte {number}" for number in (20, 21)},
}
TEMPERATURE_CHANNELS = 4
HEADER_FIELDS = (
    "container", "voyage", "origin", "shipper", "set_point", "air_exchange", "humidity", "operator",
    "date", "time", "product", "via", "destination", "booking", "comments",
)  # fmt: skip
HEADER_SEPARATOR = 0xAA
INTERVALS = {0: "30 min", 1: "1 h", 2: "2 h", 3: "4 h"}
RECORD_KINDS = {0: "start of trip", 1: "header", 2: "event mark", 3: "reserved"}
SENSOR_SETS = {
    0: "two sensors",
    1: "four, high resolution",
    2: "four, low resolution",
    3: "reserved",
}


class ControllerMessage(Layer):
    """A command to a controller, or its reply."""

    summary_format = "{operation}[{reply=1} reply][ {payload}]"
    fields_desc = [
        about(XByteField("controller_type", op.ECHO), "Reply bit, sub-message and message field."),
        about(Computed("reply", this.controller_type >> 7), "1 in a controller's reply."),
        about(Computed("sub_message", this.controller_type >> 4 & 7), "The sub-message field."),
        about(Computed("message_field", this.controller_type & 15), "The message field."),
        hidden(Computed("first_data", peek(0))),
        hidden(Computed("second_data", peek(1))),
        about(
            Computed(
                "operation", op.operation(this.controller_type, this.first_data, this.second_data)
            ),
            "What the controller is asked to do.",
            names=op.NAMES,
        ),
        hidden(Computed("layout", this.operation * 2 + this.reply)),
    ]


def _reads(commands: tuple[int, ...] = (), replies: tuple[int, ...] = ()) -> Callable[[Any], Any]:
    layouts = (*(each * 2 for each in commands), *(each * 2 + 1 for each in replies))
    return follows(ControllerMessage, layout=layouts)


def _reads_both(*operations: int) -> Callable[[Any], Any]:
    return _reads(operations, operations)


def _analog(name: str, doc: str) -> Any:
    """The figure that gave this format is lost. The calibration offsets have it."""
    scaled = ScalingField(name, 0, scaling=1 / 16, unit="°C", ndigits=4, fmt="!h")
    return about(scaled, doc, assumed=True)


def _scaled_byte(name: str, doc: str, scaling: float, unit: str) -> Any:
    return about(ScalingField(name, 0, scaling=scaling, unit=unit, ndigits=2), doc, assumed=True)


SET_POINT = _analog("set_point", TEMPERATURE_DOCS["set_point"])
_NOTHING = "[]"


@_reads_both(op.ECHO)
class ControllerEcho(Layer):
    """64 bytes that the controller sends back."""

    summary_format = "{data}"
    fields_desc = [block("data", op.ECHO_SIZE, DATA.description.doc)]


@_reads(commands=(op.HARDWARE_READ, op.SOFTWARE_READ))
class StateRequest(Layer):
    """Asks for the hardware or software state. Its four bytes are ignored."""

    summary_format = _NOTHING
    fields_desc = [ignored("request_filler", 4)]


class SpareWord(Entry):
    fields_desc = [about(ShortField("spare_word", 0), "Analog channels 4 to 11.", assumed=True)]


class SpareByte(Entry):
    fields_desc = [byte("spare_byte", "Analog channels 15 to 21.", assumed=True)]


@_reads(replies=(op.HARDWARE_READ,))
class HardwareState(Layer):
    """The sensors. The standard's figure is lost, so all of this is assumed."""

    summary_format = (
        "supply {supply_air:bare}, return {return_air:bare}, coil {evaporator_coil:bare}, "
        "ambient {ambient:bare} °C (assumed)"
    )
    fields_desc = [
        _analog("supply_air", TEMPERATURE_DOCS["supply_air"]),
        _analog("return_air", TEMPERATURE_DOCS["return_air"]),
        _analog("evaporator_coil", "The temperature of the evaporator coil."),
        _analog("ambient", "The temperature outside."),
        Repeat("spare_words", SpareWord, 8),
        _scaled_byte("air_exchange", "The flow of fresh air.", 0.1, "m³/h"),
        byte("humidity", "The humidity, in a unit that is not stated.", assumed=True),
        _scaled_byte("total_current", "The current that the unit draws.", 0.25, "A"),
        Repeat("spare_bytes", SpareByte, 7),
    ]


def _offset(channel: Any) -> list[Any]:
    """A calibration offset, and the same in the unit of the channel, where that has one."""
    tenths = this.offset * 0.1
    scaled = {
        "temperature_offset": (channel < TEMPERATURE_CHANNELS, this.offset * 0.0625, "°C"),
        "air_exchange_offset": (channel == 12, tenths.rounded(1), "m³/h"),
        "current_offset": (channel == 14, tenths.rounded(1), "A"),
    }
    return [
        about(SignedByteField("offset", 0), "A calibration offset as sent; one for each channel."),
        *(
            each
            for name, (applies, value, unit) in scaled.items()
            for each in when(
                applies, about(Computed(name, value), "The offset, scaled.", unit=unit)
            )
        ),
    ]


class CalibrationOffset(Entry):
    fields_desc = [hidden(Computed("offset_channel", index)), *_offset(this.offset_channel)]


class FaultCode(Entry):
    summary_format = "[{fault_code=0}|{fault_code}]"
    fields_desc = [byte("fault_code", "An active fault, or 0. The codes are unknown.", in_hex=True)]


@_reads(replies=(op.SOFTWARE_READ,))
class SoftwareState(Layer):
    """Version, set-point, calibration, faults and mode."""

    summary_format = (
        VERSION_SAID + ", set-point {set_point}, mode {operating_mode}[, faults {faults}]"
    )
    fields_desc = [
        *version_fields(),
        SET_POINT,
        Repeat("offsets", CalibrationOffset, len(CHANNELS)),
        Repeat("faults", FaultCode, 16),
        byte("operating_mode", "The controller's mode. The codes are unknown."),
        ignored("state_reserved", 10),
        block("manufacturer_data", 11, "The manufacturer's own part of the software state."),
    ]


_BLOCK_READS = (op.DATALOG_READ, op.EPROM_READ, op.RAM_READ)


@_reads(commands=_BLOCK_READS)
class BlockRequest(Layer):
    """Asks for 128 bytes of the trip log, the EPROM or the RAM."""

    summary_format = "of block {block}"
    fields_desc = [word("block", "A block of 128 bytes, from 0."), ignored("request_filler", 2)]


@_reads(replies=_BLOCK_READS)
class BlockContent(Layer):
    """128 bytes of the trip log, the EPROM or the RAM."""

    summary_format = "{data}"
    fields_desc = [block("data", 128, DATA.description.doc)]


@_reads_both(op.HARDWARE_WRITE)
class HardwareOutputs(Layer):
    """Sets outputs. The standard's figure is lost, so the two halves are assumed."""

    summary_format = "{output_states:bare} under mask {output_mask}"
    fields_desc = [
        block("output_states", 12, "The wanted state of the outputs.", assumed=True),
        block("output_mask", 12, "The bits of it that apply.", assumed=True),
    ]


@_reads_both(op.SOFTWARE_WRITE)
class SoftwareSettings(Layer):
    """Changes the set-point and the timers, as far as the mask says."""

    summary_format = (
        "[{write_mask=0}of nothing|of[{sets_set_point=1} set-point {set_point}]"
        "[{sets_defrost_interval=1} defrost interval {defrost_interval}]"
        "[{sets_defrost_timer=1} defrost timer {defrost_timer}]"
        "[{sets_logging_interval=1} logging interval {logging_interval}]]"
    )
    fields_desc = [
        SET_POINT,
        part(BitField("defrost_timer_high", None, 1), this.defrost_timer >> 8),
        about(BitField("defrost_interval", 0, 7), "The time between defrosts.", unit="h"),
        part(BitField("defrost_timer_low", None, 8), this.defrost_timer & 0xFF),
        about(
            Computed("defrost_timer", this.defrost_timer_high * 256 + this.defrost_timer_low, 511),
            "The defrost timer.",
            unit="min",
        ),
        byte("logging_interval", "The data logger's interval, which controllers ignore."),
        ignored("settings_undefined", 10),
        *flags(
            "write_mask",
            "Which settings are changed.",
            {
                0: ("sets_set_point", "1 if the set-point is changed."),
                1: ("sets_defrost_interval", "1 if the defrost interval is changed."),
                2: ("sets_defrost_timer", "1 if the defrost timer is changed."),
                3: ("sets_logging_interval", "1 if the logging interval is changed."),
            },
        ),
        ignored("mask_undefined", 1),
    ]


class TripHeader(Entry):
    """A control word, and the texts that describe a trip."""

    summary_format = (
        "header[ for {header_container}][, voyage {header_voyage}], {sensors} every {interval}"
    )
    fields_desc = [
        ignored("control_preamble", 3),
        about(
            BitField("sensors", 0, 2), "The format of the readings that follow.", names=SENSOR_SETS
        ),
        about(BitField("record_kind", 1, 2), "What the control word starts.", names=RECORD_KINDS),
        hidden(BitField("control_undefined", 0, 2)),
        about(BitField("interval", 0, 2), "The time between readings.", names=INTERVALS),
        *(
            each
            for name in HEADER_FIELDS
            for each in when(
                more,
                about(
                    Text(f"header_{name}", end=HEADER_SEPARATOR),
                    f"A trip header's {name.replace('_', ' ')}.",
                ),
            )
        ),
    ]


@_reads_both(op.DATALOG_WRITE)
class DatalogHeader(Layer):
    """Puts a header into the trip log."""

    summary_format = "[{header}|{data}]"
    fields_desc = [
        *when(
            all_of(*(peek(place) == 0xFF for place in range(3))), View("header", TripHeader, 128)
        ),
        block("data", 128, DATA.description.doc),
    ]


def _process(default: int) -> Any:
    return byte(
        "process", "The first data byte of a process, which tells which one it is.", default
    )


_SENSOR = byte("sensor", "The channel that is calibrated.", names=CHANNELS)


@_reads_both(*op.DIAGNOSTICS)
class Diagnostic(Layer):
    """Starts a test. The reply has its result, or that of the last run if it restarts the unit."""

    summary_format = "[{test_result}]"
    fields_desc = [
        _process(0),
        byte("test", "Which diagnostic test."),
        *when(
            this.reply == 1, byte("test_result", "Its result.", names={1: "passed", 2: "failed"})
        ),
        *when(this.reply == 0, ignored("no_result", 1)),
        ignored("process_filler", 1),
    ]


@_reads_both(op.WARM_RESTART, op.DISABLE)
class BareProcess(Layer):
    """A warm restart, or disabling the controller for 15 minutes."""

    summary_format = _NOTHING
    fields_desc = [_process(1), ignored("process_filler", 3)]


@_reads(commands=(op.CALIBRATE,))
class Calibration(Layer):
    """Tells the controller what a sensor should be reading."""

    summary_format = "{sensor} to [{true_temperature}|{true_value}]"
    fields_desc = [
        _process(2),
        _SENSOR,
        *when(
            this.sensor < TEMPERATURE_CHANNELS,
            _analog("true_temperature", "What the sensor should read."),
        ),
        *when(
            this.sensor >= TEMPERATURE_CHANNELS,
            word("true_value", "The same for another channel, as sent."),
        ),
    ]


@_reads(replies=(op.CALIBRATE,))
class CalibrationResult(Layer):
    """The offset that the controller has loaded."""

    summary_format = (
        "{sensor} has the offset "
        "[{temperature_offset}|{air_exchange_offset}|{current_offset}|{offset}]"
    )
    fields_desc = [_process(2), _SENSOR, *_offset(this.sensor), ignored("process_filler", 1)]


@_reads_both(op.CHANGE_BAUD_RATE)
class BaudChange(Layer):
    """Changes the link's rate for 15 minutes. The reply comes at the old one."""

    summary_format = "to {new_baud}"
    fields_desc = [
        _process(0),
        byte("new_baud", "The rate that the controller is to use.", names=BAUD_RATES),
        ignored("process_filler", 2),
    ]


@_reads_both(op.VERSION_READ, op.NVRAM_READ, op.NVRAM_WRITE, op.MANUFACTURER)
class UnspecifiedData(Layer):
    """A message for which the standard gives no layout and no length."""

    summary_format = "[{data}]"
    fields_desc = [DATA]


@follows_otherwise(ControllerMessage)
class UnusableType(Layer):
    """A reserved, undefined or illegal type, which a controller ignores."""

    summary_format = "type {controller_type}[: {data}]"
    fields_desc = [DATA]
    checks = [
        Check(
            "illegal-type",
            "error",
            "the type {controller_type} is illegal, since it could be taken for SYNC",
            this.operation == op.ILLEGAL,
        ),
        Check(
            "unknown-message",
            "note",
            "the type {controller_type} is {operation}, and a controller ignores it",
            this.operation != op.ILLEGAL,
        ),
    ]
