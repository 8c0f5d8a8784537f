"""Data goes to standard output, and everything else to standard error."""

from __future__ import annotations

import io
import os
import sys
from collections.abc import Sequence
from contextlib import suppress
from typing import TYPE_CHECKING

from tui.text import printable

if TYPE_CHECKING:
    from dissectors.records import Record


def say(text: str) -> None:
    with suppress(OSError):
        sys.stdout.flush()  # So that a note follows the records that it is about.
    print(f"linetap: {printable(text)}", file=sys.stderr, flush=True)


class OutputClosed(Exception):
    """Whoever read our output has stopped, as `head` does. That is no error."""


class Printer:
    def __init__(self, format_name: str | None, fields: Sequence[str]) -> None:
        from linetap.formats import make_format

        colour = sys.stdout.isatty() and not os.environ.get("NO_COLOR")
        self._format = make_format(format_name, fields, colour)
        self.needs_summaries = self._format.needs_summaries
        if isinstance(sys.stdout, io.TextIOWrapper):
            sys.stdout.reconfigure(errors="backslashreplace")

    def start(self) -> None:
        self._write(self._format.header)

    def print(self, record: Record) -> None:
        self._write(self._format.render(record))

    def catch_up(self) -> None:
        """Print a run of idle frames without waiting for its end."""
        self._write(self._format.take_held())

    def flush(self) -> None:
        try:
            sys.stdout.flush()
        except BrokenPipeError:
            raise OutputClosed from None

    def _write(self, text: str) -> None:
        try:
            sys.stdout.write(text)
        except BrokenPipeError:
            raise OutputClosed from None
