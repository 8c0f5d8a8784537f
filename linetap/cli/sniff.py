"""`sniff`: listen to a line, show it and record it."""

from __future__ import annotations

import signal
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

import click

from dissectors.chunks import Event
from dissectors.records import Record
from linetap._reading import filter_from, site_from
from linetap.cli import options
from linetap.cli.console import OutputClosed, Printer, say
from linetap.cli.output_files import STANDARD_OUTPUT, check_replaceable, written_as_it_goes

STOP_SIGNALS = ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK")
CATCH_UP_SECONDS = 5


@contextmanager
def on_stop_signal(stop: Callable[[], None]) -> Iterator[None]:
    """Have Ctrl-C and its like ask for an orderly end. Under `nohup`, hang-ups stay ignored."""
    numbers = [getattr(signal, name) for name in STOP_SIGNALS if hasattr(signal, name)]
    before = {number: signal.getsignal(number) for number in numbers}
    for number in numbers:
        if number.name != "SIGHUP" or before[number] != signal.SIG_IGN:
            signal.signal(number, lambda *_: stop())
    try:
        yield
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)


class _Display:
    """Prints records for as long as anyone reads them. Its failure must not end a recording."""

    def __init__(self, printer: Printer | None, stop: Callable[[], None]) -> None:
        self._printer = printer
        self._stop = stop
        self.failure: Exception | None = None

    def start(self) -> None:
        self._print(Printer.start)

    def show(self, record: Record) -> None:
        self._print(lambda printer: printer.print(record))

    def catch_up(self) -> None:
        self._print(Printer.catch_up)

    def keeping_up(self, events: Iterable[Event]) -> Iterator[Event]:
        """A run of idle frames may never end, so it is printed now and then."""
        due = time.monotonic()
        for event in events:
            if time.monotonic() >= due:
                due = time.monotonic() + CATCH_UP_SECONDS
                self.catch_up()
            yield event

    def _print(self, action: Callable[[Printer], None]) -> None:
        if self._printer is None or self.failure is not None:
            return
        try:
            action(self._printer)
            self._printer.flush()
        except (OutputClosed, OSError) as error:
            self.failure = error
            self._stop()


@click.command()
@click.argument("ports", nargs=-1, required=True, metavar="PORT...")
@click.option("-w", "--write", "target", metavar="FILE", help="Record to this pcapng file.")
@options.line_options
@options.site_options
@options.filter_option
@options.print_options
@options.count_option
@options.duration_option
@options.force_option
def sniff(
    ports: tuple[str, ...],
    target: str | None,
    output_format: str | None,
    fields: tuple[str, ...],
    count: int | None,
    duration: float | None,
    force: bool,
    display_filter: str | None,
    site: str | None,
    dialects: tuple[str, ...],
    **source: Any,
) -> None:
    """Listen to a line and print its frames, until Ctrl-C. Never writes to the port.

    PORT is a serial port (/dev/ttyUSB0, COM3) or a pyserial URL (socket://HOST:PORT).
    A filter limits what is printed and what --count counts; everything is recorded.
    """
    from capture.identification import LIVE_PATIENCE, identified
    from capture.options import SourceOptions
    from capture.recorder import Recorder
    from capture.sniffer import Sniffer
    from dissectors.decoder import counted
    from dissectors.pipeline import Pipeline

    settings, printer = SourceOptions(**source), Printer(output_format, fields)
    settings.check()
    pipeline = Pipeline(printer.needs_summaries, site_from(site, dialects), LIVE_PATIENCE)
    wanted = filter_from(display_filter)
    if target is not None:
        check_replaceable(target, force)
    sniffer = Sniffer(ports, settings, say)
    display = _Display(None if target == STANDARD_OUTPUT else printer, sniffer.stop)
    records = damaged = shown = 0
    with on_stop_signal(sniffer.stop), sniffer, ExitStack() as stack:
        stream = stack.enter_context(written_as_it_goes(target)) if target is not None else None
        recorder = Recorder(stream, flush=True) if stream else None
        display.start()
        say(f"listening on {', '.join(ports)} at {sniffer.line}; Ctrl-C stops")
        events = display.keeping_up(sniffer.events(duration))
        for item in pipeline.run(identified(events, settings, say, live=True)):
            if recorder:
                recorder.write(item)
            if isinstance(item, Record):
                records, damaged = records + 1, damaged + (not item.ok)
                if wanted(item):
                    display.show(item)
                    shown += 1
                if shown == count:
                    break
        display.catch_up()
    if display.failure is not None:
        raise display.failure
    saved = "" if target in (None, STANDARD_OUTPUT) else f", saved in {target}"
    say(f"{counted(records, 'record')} ({damaged} damaged or noise){saved}")


COMMANDS = (sniff,)
