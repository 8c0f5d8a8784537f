"""Checksums, and how they are spelled on the wire."""

from dataclasses import dataclass
from typing import Protocol


class Checksum(Protocol):
    def compute(self, content: bytes) -> int: ...


class Spelling(Protocol):
    """How a checksum's value is laid out in bytes."""

    @property
    def size(self) -> int: ...

    def read(self, data: bytes) -> int | None:
        """The value, or None if the bytes do not spell one."""

    def write(self, value: int) -> bytes: ...


@dataclass(frozen=True)
class NegatedSum:
    """The two's complement of the sum of the content, less its first `skip` bytes."""

    bits: int = 8
    skip: int = 0

    def compute(self, content: bytes) -> int:
        return -sum(content[self.skip :]) % (1 << self.bits)


@dataclass(frozen=True)
class Binary:
    size: int = 1
    little: bool = False

    def read(self, data: bytes) -> int:
        return int.from_bytes(data, "little" if self.little else "big")

    def write(self, value: int) -> bytes:
        return value.to_bytes(self.size, "little" if self.little else "big")


@dataclass(frozen=True)
class HexDigits:
    """Read in either case, written in upper case."""

    size: int = 2

    def read(self, data: bytes) -> int | None:
        return None if data.strip(b"0123456789ABCDEFabcdef") else int(data, 16)

    def write(self, value: int) -> bytes:
        return b"%0*X" % (self.size, value)
