"""Listens to ports on one clock. Each has a thread, so a slow consumer costs no byte."""

from __future__ import annotations

import queue
import threading
import time
from collections.abc import Iterator, Sequence
from types import TracebackType
from typing import Self

from capture.options import Notify, SourceOptions
from capture.packet_import import default_label
from capture.ports import RESOLUTION, Port, PortClosed
from dissectors.chunks import SECOND, Channel, Chunk, Event, Hangup, Idle
from dissectors.registry import RAW, find_protocol

POLL_SECONDS = 0.05


class Sniffer:
    """Opens the ports when made, and listens while it is the subject of a `with`."""

    def __init__(self, names: Sequence[str], options: SourceOptions, notify: Notify) -> None:
        protocol = options.protocol_or(None)
        self.line = options.line_or(find_protocol(protocol or RAW).line)
        self.channels = [
            Channel(default_label(position), protocol, self.line, RESOLUTION, port=name)
            for position, name in enumerate(names)
        ]
        self._notify = notify
        self._stopping = False
        self._queue: queue.SimpleQueue[Chunk | Hangup] = queue.SimpleQueue()
        # The wall clock is read once, so that a step of it cannot look like a fault on the line.
        self._epoch = time.time_ns() - time.perf_counter_ns()
        self._ports: list[Port] = []
        try:
            for name in names:
                self._ports.append(Port(name, self.line))
        except BaseException:
            self._close_ports()
            raise
        self._threads = [
            threading.Thread(target=self._listen, args=pair, daemon=True)
            for pair in zip(self._ports, self.channels, strict=True)
        ]

    def __enter__(self) -> Self:
        for thread in self._threads:
            thread.start()
        return self

    def __exit__(
        self, kind: type | None, error: BaseException | None, traceback: TracebackType | None
    ) -> None:
        self.stop()
        for thread in self._threads:
            thread.join()
        self._close_ports()

    def stop(self) -> None:
        """Make `events` end once it has given all that was read. Safe in a signal handler."""
        self._stopping = True

    def events(self, duration: float | None = None) -> Iterator[Event]:
        timer = threading.Timer(min(duration or 0, threading.TIMEOUT_MAX), self.stop)
        timer.daemon = True
        if duration is not None:
            timer.start()
        try:
            while any(thread.is_alive() for thread in self._threads) or not self._queue.empty():
                asked_at = self._now()
                try:
                    event = self._queue.get(timeout=POLL_SECONDS)
                except queue.Empty:
                    yield Idle(asked_at)
                    continue
                if isinstance(event, Hangup):
                    self._notify(f"{event.channel.port} has closed")
                yield event
        finally:
            timer.cancel()

    def _now(self) -> int:
        return self._epoch + time.perf_counter_ns()

    def _listen(self, port: Port, channel: Channel) -> None:
        previous, last_round = self._now() - SECOND, False
        try:
            while not last_round:
                last_round = self._stopping
                if data := port.read(0 if last_round else POLL_SECONDS):
                    # A read tells when the last byte came. The first came a line's time before,
                    # unless the source is faster than the line, as a pty or a network can be.
                    now = self._now()
                    start = max(now - len(data) * self.line.byte_time, previous)
                    self._queue.put(Chunk(channel, data, start, (now - start) // len(data)))
                    previous = now
        except PortClosed:
            self._queue.put(Hangup(channel))

    def _close_ports(self) -> None:
        for port in self._ports:
            port.close()
