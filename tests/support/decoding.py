"""Short ways to put bytes through the pipeline."""

from dissectors.chunks import Channel, Chunk
from dissectors.pipeline import Pipeline
from dissectors.records import Record


def run(events):
    return [item for item in Pipeline().run(events) if isinstance(item, Record)]


def decode(protocol, data):
    """The records of `data`, which must be the same whole and byte by byte."""
    data = bytes.fromhex(data) if isinstance(data, str) else data
    channel = Channel("a", protocol)
    whole = run([Chunk(channel, data)])
    trickled = run(Chunk(channel, bytes([byte])) for byte in data)
    assert [each.to_dict() for each in trickled] == [each.to_dict() for each in whole]
    return whole


def decode_one(protocol, data):
    (record,) = decode(protocol, data)
    return record


def short_fields(record):
    return {name.partition(".")[2]: value for name, value in record.fields.items()}


def rules(record):
    return [(finding.rule, finding.severity) for finding in record.findings]


def native(text, sequence="0"):
    """A Native frame by the manual's recipe. A comma stands for a tab, and a bar for a comma."""
    content = f"N{sequence}{text}".replace(",", "\t").replace("|", ",").encode("latin-1")
    return b"\x01" + content + b"%02X\x04" % (-sum(content) % 256)


def probel(*content):
    """An SW-P-02 frame by the manual's recipe."""
    return bytes([0xFF, *content, -sum(content) & 0x7F])
