"""Files in, records out."""

from __future__ import annotations

import os
import warnings
from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING

from dissectors.errors import LinetapError
from dissectors.records import Fragment, Record

if TYPE_CHECKING:
    from capture.options import Notify, SourceOptions

Source = str | os.PathLike[str]


class CaptureWarning(UserWarning):
    """Something to know about a file that could be read, such as that it is cut off."""


def read(
    path: Source,
    protocol: str | None = None,
    *,
    baud: int | None = None,
    line: str | None = None,
    format: str | None = None,
    tcp_ports: Iterable[int] = (),
) -> Iterator[Record]:
    """The records of a capture or a log, one at a time.

    The arguments are those of `linetap decode`: `-p`, `-b`, `--line`, `--from` and `--tcp-port`.
    Input that cannot be read raises `LinetapError`, and notes are issued as `CaptureWarning`.
    """
    from capture.options import SourceOptions

    options = SourceOptions(protocol, baud, line, format, tuple(tcp_ports))
    output = read_files([path], options, _warn)
    return (item for item in output if isinstance(item, Record))


def _warn(note: str) -> None:
    warnings.warn(note, CaptureWarning, stacklevel=2)


def read_files(
    sources: Iterable[Source], options: SourceOptions, notify: Notify, summaries: bool = False
) -> Iterator[Record | Fragment]:
    """One file after another, numbered throughout. Plain mistakes raise before any is read."""
    from capture.files import FORMATS, check_readable, read_file
    from dissectors.pipeline import Pipeline

    options.check()
    if options.format not in (None, *FORMATS):
        raise LinetapError(f"unknown format {options.format!r}; choose from {', '.join(FORMATS)}")
    sources = list(sources)
    for source in sources:
        check_readable(source)
    pipeline = Pipeline(summaries)
    return (item for each in sources for item in pipeline.run(read_file(each, options, notify)))
