"""Picks the TCP connections that carry a known protocol, and makes a channel of each direction."""

from __future__ import annotations

from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass, field

from capture.network import ACK, RST, SYN, Endpoint, Segment
from capture.options import SourceOptions
from capture.tcp_flow import Flow, distance
from dissectors.chunks import Channel, Chunk, Event, Hangup
from dissectors.pipeline import Pipeline
from dissectors.records import Record
from dissectors.registry import RAW, find_protocol, framed_protocols

LOOKAHEAD = 256
"""Segments held back, so that a connection can be judged by what follows its first."""
MOST_CONNECTIONS = 4096
_LARGEST_WINDOW = 65536


@dataclass
class _Connection:
    protocol: str | None = None
    """None until it has carried data; empty if it is none of ours."""
    server: Endpoint | None = None
    first_sequences: dict[Endpoint, int] = field(default_factory=dict)
    flows: dict[Endpoint, Flow] = field(default_factory=dict)


class Connections:
    def __init__(self, options: SourceOptions, resolution: int) -> None:
        self._wanted = find_protocol(options.protocol).id if options.protocol else None
        self._only_named_ports = bool(options.tcp_ports)
        self._resolution = resolution
        protocols = [find_protocol(self._wanted)] if self._wanted else framed_protocols()
        self._ports = {port: each.id for each in protocols for port in each.tcp_ports}
        if options.tcp_ports:
            self._ports = {
                port: self._wanted or self._ports.get(port, RAW) for port in options.tcp_ports
            }
        self._waiting: deque[Segment] = deque()
        self._connections: dict[frozenset[Endpoint], _Connection] = {}
        self.passed_over = 0
        """Connections with data that were not read."""

    def add(self, segment: Segment) -> Iterator[Event]:
        self._waiting.append(segment)
        if len(self._waiting) > LOOKAHEAD:
            yield from self._take(self._waiting.popleft())

    def finish(self) -> Iterator[Event]:
        while self._waiting:
            yield from self._take(self._waiting.popleft())
        for connection in self._connections.values():
            for flow in connection.flows.values():
                yield from flow.close()

    def _take(self, segment: Segment) -> Iterator[Event]:
        source, key = segment.source, frozenset((segment.source, segment.destination))
        connection = self._connections.pop(key, None) or _Connection()
        if segment.flags & SYN:
            first = (segment.sequence + 1) % (1 << 32)
            if connection.first_sequences.get(source, first) != first:  # The ports are used anew.
                yield from _hang_up(connection)
                connection = _Connection()
            connection.first_sequences[source] = first
            connection.server = source if segment.flags & ACK else segment.destination
            segment = segment._replace(sequence=first, flags=segment.flags & ~SYN)
        self._connections[key] = connection
        if len(self._connections) > MOST_CONNECTIONS:
            yield from _hang_up(self._connections.pop(next(iter(self._connections))))
        if segment.flags & RST:
            yield from _hang_up(connection)
            return
        if connection.protocol is None and segment.length:
            connection.protocol = self._protocol_of(segment)
            self.passed_over += not connection.protocol
        if not connection.protocol:
            return
        if segment.flags & ACK and (reverse := connection.flows.get(segment.destination)):
            yield from reverse.acknowledge(segment.acknowledged, segment.time)
        if source not in connection.flows and segment.length:
            connection.flows[source] = self._new_flow(connection, segment)
        if flow := connection.flows.get(source):
            yield from flow.add(segment)
            if flow.ended:
                yield Hangup(flow.channel)

    def _same_way(self, source: Endpoint, destination: Endpoint) -> list[Segment]:
        return [each for each in self._waiting if each[:2] == (source, destination)]

    def _protocol_of(self, first: Segment) -> str:
        for port in (first.destination.port, first.source.port):
            if port in self._ports:
                return self._ports[port]
        if self._wanted is None or self._only_named_ports:
            return ""
        there = [first, *self._same_way(first.source, first.destination)]
        back = self._same_way(first.destination, first.source)
        return self._wanted if any(_speaks(self._wanted, way) for way in (there, back)) else ""

    def _new_flow(self, connection: _Connection, first: Segment) -> Flow:
        source, destination = first.source, first.destination
        if source not in connection.first_sequences:
            # With no SYN to go by, the first segment seen may have overtaken others.
            # A single byte is no evidence: it may be a keep-alive probe.
            later = (each for each in self._same_way(source, destination) if each.length > 1)
            offsets = (distance(first.sequence, each.sequence) for each in later)
            earliest = min((each for each in offsets if -_LARGEST_WINDOW < each < 0), default=0)
            connection.first_sequences[source] = (first.sequence + earliest) % (1 << 32)
        server = connection.server or min(
            destination, source, key=lambda end: (end.port not in self._ports, end.port)
        )
        connection.server = server
        channel = Channel(
            label=f"{source}>{destination}",
            protocol=connection.protocol or RAW,
            resolution=None if first.time is None else self._resolution,
            transport="tcp",
            direction="in" if source == server else "out",
            link=" ".join(sorted((str(source), str(destination)))),
        )
        return Flow(channel, connection.first_sequences[source])


def _hang_up(connection: _Connection) -> Iterator[Event]:
    for flow in connection.flows.values():
        yield from flow.close()
        yield Hangup(flow.channel)


def _speaks(protocol: str, segments: list[Segment]) -> bool:
    """Whether much of this data is good frames. Another service has a few by chance."""
    in_order = sorted(segments, key=lambda each: distance(segments[0].sequence, each.sequence))
    data = b"".join({each.sequence: each.data for each in in_order}.values())[:_LARGEST_WINDOW]
    records = Pipeline().run([Chunk(Channel("", protocol), data)])
    good = (each for each in records if isinstance(each, Record) and each.ok and each.fields)
    return sum(len(record.raw) for record in good) * 4 > len(data)
