"""TCP captures, written by dpkt."""

import dpkt

CLIENT, SERVER = bytes([10, 0, 0, 1]), bytes([10, 0, 0, 2])
SYN, ACK, FIN = dpkt.tcp.TH_SYN, dpkt.tcp.TH_ACK, dpkt.tcp.TH_FIN


def segment(data, sequence, port, reply=False, flags=ACK, acknowledged=0, ipv6=False, client=40000):
    ports = {"sport": port, "dport": client} if reply else {"sport": client, "dport": port}
    tcp = dpkt.tcp.TCP(**ports, seq=sequence % 2**32, ack=acknowledged, flags=flags, data=data)
    source, destination = (SERVER, CLIENT) if reply else (CLIENT, SERVER)
    if ipv6:
        source, destination = (b"\xfd" + bytes(14) + each[-1:] for each in (source, destination))
        return dpkt.ip6.IP6(src=source, dst=destination, nxt=6, hlim=9, plen=len(tcp), data=tcp)
    return dpkt.ip.IP(src=source, dst=destination, p=6, data=tcp)


def _ether_type(ip):
    return b"\x86\xdd" if isinstance(ip, dpkt.ip6.IP6) else b"\x08\x00"


LINKS = {
    "ethernet": (1, lambda ip: (bytes(12) + _ether_type(ip) + bytes(ip)).ljust(60, b"\0")),
    "vlan": (1, lambda ip: bytes(12) + b"\x81\x00\x00\x05" + _ether_type(ip) + bytes(ip)),
    "loopback": (0, lambda ip: b"\x02\0\0\0" + bytes(ip)),
    "raw": (101, bytes),
    "cooked": (113, lambda ip: bytes(14) + _ether_type(ip) + bytes(ip)),
    "cooked 2": (276, lambda ip: _ether_type(ip) + bytes(18) + bytes(ip)),
}


def write_capture(path, segments, link="ethernet", interval=0.01):
    link_type, wrap = LINKS[link]
    module = dpkt.pcapng if path.suffix == ".pcapng" else dpkt.pcap
    with path.open("wb") as stream:
        writer = module.Writer(stream, snaplen=65535, linktype=link_type)
        for position, ip in enumerate(segments):
            writer.writepkt(wrap(ip), ts=1000 + position * interval)
    return path
