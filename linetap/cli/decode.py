"""Commands that read files: `decode`, `convert` and `demo`."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from importlib.resources import as_file
from itertools import islice
from pathlib import Path
from typing import Any

import click

from dissectors.chunks import SECOND
from dissectors.errors import LinetapError
from dissectors.records import Output
from linetap._reading import filter_from, matching, read_files, site_from
from linetap.cli import options
from linetap.cli.console import Printer, say
from linetap.cli.output_files import check_replaceable, written_whole


def within(output: Iterable[Output], duration: float | None) -> Iterator[Output]:
    """The first `duration` seconds."""
    if duration is None:
        yield from output
        return
    end = None
    for item in output:
        if item.time_ns is None:
            raise LinetapError("--duration needs times, and this source has none; use --count")
        end = item.time_ns + duration * SECOND if end is None else end
        if item.time_ns > end:
            return
        yield item


@click.command()
@click.argument("files", nargs=-1, required=True, metavar="FILE...")
@options.file_options
@options.site_options
@options.filter_option
@options.print_options
@options.count_option
@options.duration_option
def decode(
    files: tuple[str, ...],
    output_format: str | None = None,
    fields: tuple[str, ...] = (),
    count: int | None = None,
    duration: float | None = None,
    display_filter: str | None = None,
    site: str | None = None,
    dialects: tuple[str, ...] = (),
    **source: Any,
) -> None:
    """Decode captures and logs.

    FILE is a pcapng from linetap, a pcap or pcapng of TCP, raw binary, plain hex or timed hex.
    `-` is standard input.
    """
    from capture.options import SourceOptions

    printer, wanted = Printer(output_format, fields), filter_from(display_filter)
    settings = site_from(site, dialects)
    output = read_files(files, SourceOptions(**source), say, printer.needs_summaries, settings)
    printer.start()
    try:
        for record in islice(matching(within(output, duration), wanted), count):
            printer.print(record)
    finally:
        printer.catch_up()


@click.command()
@click.argument("files", nargs=-1, required=True, metavar="FILE...")
@click.option("-w", "--write", "target", required=True, metavar="OUT.pcapng", help="Write here.")
@options.file_options
@options.site_options
@options.filter_option
@options.count_option
@options.duration_option
@options.force_option
def convert(
    files: tuple[str, ...],
    target: str,
    count: int | None,
    duration: float | None,
    force: bool,
    display_filter: str | None,
    site: str | None,
    dialects: tuple[str, ...],
    **source: Any,
) -> None:
    """Turn anything that `decode` reads into pcapng for Wireshark."""
    from capture.options import SourceOptions
    from capture.recorder import Recorder
    from dissectors.decoder import counted

    wanted = filter_from(display_filter)
    output = read_files(files, SourceOptions(**source), say, site=site_from(site, dialects))
    if any(Path(name).resolve() == Path(target).resolve() for name in files if name != "-"):
        raise LinetapError(f"{target} is also an input; write to another file")
    check_replaceable(target, force)
    records = 0
    with written_whole(target) as stream:
        recorder = Recorder(stream)
        for record in islice(matching(within(output, duration), wanted), count):
            recorder.write(record)
            records += 1
        if not records and Path(target).is_file():
            raise LinetapError(f"there is nothing to write, so {target} is kept; check the input")
    say(f"wrote {counted(records, 'record')} to {target}")


@click.command()
@click.argument("sample", required=False)
@options.site_options
@options.filter_option
@options.print_options
@click.pass_context
def demo(context: click.Context, /, sample: str | None, **printing: Any) -> None:
    """Decode a synthetic sample capture. No hardware is needed."""
    import samples

    sample = sample or next(iter(samples.SAMPLES))
    with as_file(samples.find_sample(sample)) as path:
        say(f"synthetic sample {sample}: {samples.SAMPLES[sample]}")
        context.invoke(decode, files=(str(path),), **printing)
        say(f"the capture is {path}")
    say(f"other samples: {', '.join(name for name in samples.SAMPLES if name != sample)}")


COMMANDS = (decode, convert, demo)
