"""Scapy, the compiled decoder, the Kaitai parser and tshark must read every message alike."""

import io
import random

import pytest
from kaitaistruct import KaitaiStream

from capture.recorder import Recorder
from dissectors.chunks import Channel
from dissectors.decoder import Decoder
from dissectors.generators.kaitai import generate_ksy
from dissectors.registry import BUILT_IN, RAW, find_protocol
from dissectors.site_file import parse_site
from tests.plug_in import thermo
from tests.support import kaitai, packets
from tests.support.decoding import brick2, comm485, native, pelco
from wireshark.generator import generate_plugin

ROUNDS = 6
PROTOCOLS = [*(find_protocol(name) for name in BUILT_IN if name != RAW), thermo.PROTOCOL]

# A reply that is read by its request cannot be invented alone.
# Each is (request, reply, the Kaitai type's parameters).
EXCHANGES = {
    "gv_native": [(native("EQ,42,No such thing,"), native("ER,42,TA,MON_9,"), ["No such thing"])],
    "comm485": [
        (
            comm485(7, bytes.fromhex("1300 0000 00000000 3412"), 0x1242, 0x3001),
            comm485(10, bytes.fromhex("feff 0500"), 0x3001, 0x1242),
            [19],
        )
    ],
    "thermo": [
        (bytes.fromhex("a5 01 01 07 01 f6ff"), bytes.fromhex("a5 02 02 07 fe40 b7fe"), [1]),
        (bytes.fromhex("a5 01 01 08 02 f4ff"), bytes.fromhex("a5 02 06 08 484f4c440000 c9fe"), [2]),
    ],
}
# Frames that chance would seldom make.
RARE = {
    "comm485": [
        comm485(6, bytes.fromhex("3700 0501")),
        comm485(6, bytes.fromhex("0400 0008")),
        comm485(26, bytes.fromhex("3400 7203"), flags=b"\x85\x90\x82\x10"),
        comm485(31, bytes.fromhex("0000 0200 0700 0100 5c6495a5 00000000")),
        b"\x02\x02" + comm485(3),
    ],
    "brick2": [brick2(7, 0x7E, 30, 1)],
    "pelco_m": [
        pelco(0x24, "0600", "010206 0402800a800a"),
        pelco(0x08, "0006", "010206 0402"),
        pelco(0x0C, "0100", "000602 6040 000102 8000"),
        pelco(0x04, "0100", "090101 07 090202 1234 090304 026f6bff01"),
        b"\xff" + pelco(0x14, "0100"),
    ],
}
# The types of element that only a site file can bring.
SITE = parse_site("""
[pelco_m.elements]
9.1 = { name = "Preset", type = "byte" }
9.2 = { name = "Position", type = "word" }
9.3 = { name = "Title", type = "string" }
""")


@pytest.fixture(scope="module", autouse=True)
def site_elements():
    """Scapy and Kaitai know no site file, so its tables are put in as if they were built in."""
    with pytest.MonkeyPatch.context() as patch:
        for name, table in find_protocol("pelco_m").model.tables.items():
            patch.setattr(
                table, "entries", {**table.entries, **SITE["pelco_m"].tables.get(name, {})}
            )
        yield


@pytest.fixture(scope="module", params=PROTOCOLS, ids=lambda protocol: protocol.id)
def protocol(request):
    return request.param


@pytest.fixture(scope="module")
def traffic(protocol):
    """(record, request, Kaitai parameters), with the records in the order of one conversation."""
    random.seed(f"agreement {protocol.id}")
    ways = [path for form in protocol.model.forms for path in packets.paths(form.layout)]
    ways = [path for path in ways if packets.invent(protocol, path)]
    wires = [wire for path in ways * ROUNDS if (wire := packets.invent(protocol, path))]
    wires += RARE.get(protocol.id, [])
    decoder, channel = Decoder(protocol), Channel("a", protocol.id)
    # What leaves a memory goes last, so that only the exchanges depend on it.
    wires.sort(key=lambda wire: _leaves_memory(decoder, channel, wire))
    items = [(wire, None, None) for wire in wires]
    for request, reply, parameters in EXCHANGES.get(protocol.id, []):
        items += [(request, None, None), (reply, request, parameters)]
    memory = {}
    return [
        (decoder.frame(n, n, channel, wire, memory), request, parameters)
        for n, (wire, request, parameters) in enumerate(items, 1)
    ]


def _leaves_memory(decoder, channel, wire):
    memory = {}
    decoder.frame(1, None, channel, wire, memory)
    return bool(memory)


def shaped(model, occurrences):
    fields = {}
    for name, value in occurrences:
        if model.fields[name].repeats:
            fields.setdefault(f"{model.id}.{name}", []).append(value)
        else:
            assert f"{model.id}.{name}" not in fields
            fields[f"{model.id}.{name}"] = value
    return fields


def rounded(value):
    """Kaitai cannot round, and tshark prints fifteen digits."""
    if isinstance(value, dict):
        return {name: rounded(each) for name, each in value.items()}
    if isinstance(value, list):
        return [rounded(each) for each in value]
    return round(value, 8) if isinstance(value, float) else value


def scapy_packet(protocol, wire, request=None):
    layer = protocol.form_of(wire).layer
    return layer(wire, request=request and scapy_packet(protocol, request))


def test_the_traffic_has_every_layer_and_field(protocol, traffic):
    model = protocol.model
    assert [record for record, *_ in traffic if not record.ok] == []
    seen = {name for record, *_ in traffic for name in record.fields}
    missing = {f"{model.id}.{info.name}" for info in model.shown_fields()} - seen
    assert missing == {f"{model.id}.checksum_expected"}
    layers = {
        layer
        for record, request, _ in traffic
        for layer in scapy_packet(protocol, record.raw, request).layers()
    }
    branches = (layout.branch for layout in model.layouts if layout.branch)
    assert {target.layer for branch in branches for target in branch.targets()} - layers == set()


def test_scapy_agrees(protocol, traffic):
    for record, request, _ in traffic:
        packet = scapy_packet(protocol, record.raw, request)
        assert shaped(protocol.model, packets.occurrences(packet)) == record.fields, record.raw
        assert bytes(packet) == record.raw


def test_kaitai_agrees(protocol, traffic, kaitai_compiler):
    model = protocol.model
    parser = kaitai.parser_class(kaitai_compiler(generate_ksy(model)), model.id)
    names = {info.name for info in model.shown_fields()}
    for record, _, parameters in traffic:
        parsed, expected = parser.from_bytes(record.raw), dict(record.fields)
        if parameters:
            parsed = type(parsed.frame)(*parameters, KaitaiStream(io.BytesIO(record.raw)))
            expected = {name: value for name, value in expected.items() if value not in parameters}
        found = shaped(model, kaitai.occurrences(parsed, names))
        if parameters:
            found = {name: value for name, value in found.items() if value not in parameters}
        assert rounded(found) == rounded(expected), record.raw


@pytest.mark.parametrize("passes", [[], ["-2"]], ids=["one pass", "two passes"])
def test_tshark_agrees(protocol, traffic, tshark, tmp_path, passes):
    tshark.plugins = [tmp_path / f"{protocol.id}.lua"]
    tshark.plugins[0].write_text(generate_plugin(protocol))
    with (tmp_path / "all.pcapng").open("wb") as stream:
        recorder = Recorder(stream)
        for record, *_ in traffic:
            recorder.write(record)
    found = tshark.fields(tmp_path / "all.pcapng", protocol.model, *passes)
    message = f"{protocol.id}.message"
    texts = tshark.packets(tmp_path / "all.pcapng", [message, "_ws.col.Info"], *passes)
    for (record, *_), fields, text in zip(traffic, found, texts, strict=True):
        assert rounded(fields) == rounded(record.fields), record.raw
        assert text[message] == [record.message]
        assert record.summary[:200] in text["_ws.col.Info"][0]
