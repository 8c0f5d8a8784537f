"""What the user has said about a source."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

from dissectors.chunks import LineSettings
from dissectors.errors import LinetapError
from dissectors.registry import RAW, find_protocol

Notify = Callable[[str], None]


@dataclass(frozen=True)
class SourceOptions:
    protocol: str | None = None
    baud: int | None = None
    line: str | None = None
    format: str | None = None
    tcp_ports: tuple[int, ...] = ()

    def check(self) -> None:
        """Raise for a mistake that shows without any source."""
        if self.baud is not None and self.baud <= 0:
            raise LinetapError(f"{self.baud} is no baud rate; give one such as 9600")
        self.line_or(find_protocol(self.protocol or RAW).line)

    def protocol_or(self, stated: str | None, notify: Notify) -> str:
        """The id to read a source as, given the protocol that it states itself, if any."""
        if self.protocol is None and stated is None:
            notify("no protocol is stated, so the bytes are shown raw; name one with -p")
        return find_protocol(self.protocol or stated or RAW).id

    def line_or(self, default: LineSettings) -> LineSettings:
        return LineSettings.parse(self.baud or default.baud, self.line or default.shape)
