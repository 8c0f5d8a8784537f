"""Finds the TCP segment in a captured network packet."""

from __future__ import annotations

import struct
from ipaddress import ip_address
from typing import NamedTuple

FIN, SYN, RST, ACK = 0x01, 0x02, 0x04, 0x10

_TCP = 6
_IP_TYPES = (b"\x08\x00", b"\x86\xdd")
_VLAN_TYPES = (b"\x81\x00", b"\x88\xa8", b"\x91\x00")
_IPV6_OPTION_HEADERS = (0, 43, 60)
# Link type: where the EtherType is, and where the payload starts. Ethernet, then Linux cooked.
_TYPED_LINKS = {1: (12, 14), 113: (14, 16), 276: (0, 20)}
# Link type: where IP starts. BSD loopback, then the numbers that raw IP has had.
_BARE_LINKS = {0: 4, 108: 4, 12: 0, 14: 0, 101: 0, 228: 0, 229: 0}


class Endpoint(NamedTuple):
    address: bytes
    port: int

    def __str__(self) -> str:
        address = ip_address(self.address)
        return f"{address}:{self.port}" if address.version == 4 else f"[{address}]:{self.port}"


class Segment(NamedTuple):
    source: Endpoint
    destination: Endpoint
    sequence: int
    acknowledged: int
    flags: int
    data: bytes
    length: int
    """As sent. The capture may hold less."""
    time: int | None


def tcp_segment(link_type: int, packet: bytes, time: int | None) -> Segment | None:
    try:
        start = _ip_start(link_type, packet)
        found = None if start is None else _ip_payload(packet[start:])
        if found is None:
            return None
        source, destination, payload, length = found
        from_port, to_port, sequence, acknowledged, words, flags = struct.unpack_from(
            ">HHIIBB", payload
        )
    except (IndexError, struct.error):
        return None
    header = (words >> 4) * 4
    if not 20 <= header <= length:
        return None
    ends = Endpoint(source, from_port), Endpoint(destination, to_port)
    return Segment(*ends, sequence, acknowledged, flags, payload[header:], length - header, time)


def _ip_start(link_type: int, packet: bytes) -> int | None:
    if link_type not in _TYPED_LINKS:
        return _BARE_LINKS.get(link_type)
    type_at, start = _TYPED_LINKS[link_type]
    while packet[type_at : type_at + 2] in _VLAN_TYPES:
        type_at, start = start + 2, start + 4
    return start if packet[type_at : type_at + 2] in _IP_TYPES else None


def _ip_payload(packet: bytes) -> tuple[bytes, bytes, bytes, int] | None:
    """The addresses, the TCP bytes without link padding, and their length as sent."""
    if packet[0] >> 4 == 4:
        first, total, fragment, protocol, source, destination = struct.unpack_from(
            ">BxHxxHxBxx4s4s", packet
        )
        if fragment & 0x3FFF:
            return None
        start, end = (first & 15) * 4, total or len(packet)  # Offloading leaves the length 0.
    elif packet[0] >> 4 == 6:
        size, protocol, source, destination = struct.unpack_from(">4xHBx16s16s", packet)
        start, end = 40, 40 + size if size else len(packet)
        while protocol in _IPV6_OPTION_HEADERS:
            protocol, start = packet[start], start + packet[start + 1] * 8 + 8
    else:
        return None
    return (source, destination, packet[start:end], end - start) if protocol == _TCP else None
