"""Frames a second, for whole processes, on traffic in which no frame repeats."""

from __future__ import annotations

import shutil
import struct
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

from capture.recorder import Recorder
from dissectors.chunks import MILLISECOND, Channel, Chunk
from dissectors.pipeline import Pipeline
from dissectors.registry import find_protocol

FRAMES = 100_000
RUNS = 2
PLUGINS = Path(__file__).resolve().parent.parent / "wireshark" / "plugins"


def _native_status(n: int) -> bytes:
    return b"N0JQ\t%04X\t1\tN\tN\t%04X\t00000003\t\t\t" % (n & 0xFFF, n >> 12)


def _probel_connect(n: int) -> bytes:
    return bytes([2, (n >> 17) << 4 | n >> 14 & 7, n >> 7 & 127, n & 127])


def _comm485_status(n: int) -> bytes:
    return struct.pack("<BHHH", 5, 0x6001 + (n >> 12), 0x1000 + (n & 0xFFF), 3)


def _brick2_function(n: int) -> bytes:
    return struct.pack("<BBBH", 7, n & 0xFF, 40, n >> 8)


def _pelco_write(n: int) -> bytes:
    return bytes([0x14, n & 127, n >> 7 & 127, 4, 4, 1, 1, n >> 14])


def _mdcu_poll(n: int) -> bytes:
    number = f"TSTU{n:06d}"
    values = (31, 30, 31, 32, *map(int, number[4:]))
    digit = sum(value << place for place, value in enumerate(values)) % 11 % 10
    return bytes([0, 16, n % 255, 0x30, 0x41]) + f"{number}{digit}".encode()


def _controller_read(n: int) -> bytes:
    return struct.pack(">BHH", 0x21, n & 0xFFFF, n >> 16)


# For each protocol: the content of frame number n, and the fields to print.
TRAFFIC: dict[str, tuple[Callable[[int], bytes], list[str]]] = {
    "gv_native": (_native_status, ["destination_index", "source_index"]),
    "probel02": (_probel_connect, ["destination", "source"]),
    "comm485": (_comm485_status, ["destination", "source"]),
    "brick2": (_brick2_function, ["address", "function"]),
    "pelco_m": (_pelco_write, ["destination", "source"]),
    "iso_mdcu": (_mdcu_poll, ["task", "container"]),
    "iso_ctl": (_controller_read, ["operation", "block"]),
}


def write_capture(path: Path, protocol_id: str, content: Callable[[int], bytes]) -> None:
    protocol = find_protocol(protocol_id)
    channel = Channel("a", protocol_id, protocol.line, resolution=1)
    close = protocol.forms[0].envelope.close
    chunks = (Chunk(channel, close(content(n)), n * 50 * MILLISECOND) for n in range(FRAMES))
    with path.open("wb") as stream:
        recorder = Recorder(stream)
        for item in Pipeline().run(chunks):
            recorder.write(item)


def frames_per_second(command: list[str]) -> float:
    def seconds() -> float:
        start = time.perf_counter()
        subprocess.run(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL, check=True)
        return time.perf_counter() - start

    return FRAMES / min(seconds() for _ in range(RUNS))


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        for protocol, (content, names) in TRAFFIC.items():
            path = Path(folder) / f"{protocol}.pcapng"
            write_capture(path, protocol, content)
            fields = [word for name in names for word in ("-e", f"{protocol}.{name}")]
            decode = [sys.executable, "-m", "linetap", "decode", str(path)]
            commands = {"csv": decode + fields, "jsonl": [*decode, "--format", "jsonl"]}
            if shutil.which("tshark"):
                plugin = ["-X", f"lua_script:{PLUGINS / protocol}.lua"]
                commands["tshark"] = ["tshark", *plugin, "-r", str(path), "-T", "fields", *fields]
            for name, command in commands.items():
                print(
                    f"{protocol:<10} {name:<7} {frames_per_second(command):>8,.0f} frames/s",
                    flush=True,
                )


if __name__ == "__main__":
    main()
