"""Opens a serial port or a pyserial URL for listening. Nothing here writes to it."""

from __future__ import annotations

import errno
import select
from contextlib import suppress
from typing import Any

import serial

from dissectors.chunks import MILLISECOND, LineSettings
from dissectors.errors import LinetapError

RESOLUTION = 16 * MILLISECOND
"""USB adapters deliver this seldom, unless tuned. Networks are no better."""
_READ_SIZE = 65536


class PortClosed(Exception):
    """The adapter was unplugged, or the other end hung up."""


class Port:
    def __init__(self, name: str, line: LineSettings) -> None:
        self.name = name
        try:
            self._serial = _open(name, line)
        except Exception as error:  # pyserial lets through errors of termios, socket and more.
            raise LinetapError(f"{name}: {_diagnosis(name, line, error)}") from None
        self._descriptor: int | None = None
        with suppress(OSError, AttributeError):
            self._descriptor = self._serial.fileno()

    def read(self, timeout: float) -> bytes:
        """Whatever has come, as soon as anything has; nothing after `timeout` seconds."""
        try:
            if self._descriptor is not None:
                # A timed read would lose its bytes if the peer closed during it.
                ready = select.select([self._descriptor], [], [], timeout)[0]
                return bytes(self._serial.read(_READ_SIZE)) if ready else b""
            if self._serial.timeout != timeout:
                self._serial.timeout = timeout
            return bytes(self._serial.read(self._serial.in_waiting or 1))
        except OSError as error:
            raise PortClosed from error

    def close(self) -> None:
        with suppress(OSError):
            self._serial.close()


def _open(name: str, line: LineSettings) -> Any:
    port: Any = serial.serial_for_url(
        name,
        do_not_open=True,
        baudrate=line.baud,
        bytesize=line.data_bits,
        parity=line.parity,
        stopbits=line.stop_bits or 1,
        timeout=0,
        exclusive=True,
    )
    port.dtr = port.rts = False  # RTS keys the transmitter of many RS-485 adapters.
    port.reset_input_buffer = port._reset_input_buffer = lambda: None  # Keep the first bytes.
    port.open()
    return port


def _diagnosis(name: str, line: LineSettings, error: Exception) -> str:
    cause = error.__context__ or error
    number = getattr(error, "errno", None) or getattr(cause, "errno", None)
    text = str(error)
    if "://" in name:
        if isinstance(cause, OSError) and not isinstance(cause, serial.SerialException):
            reason = (cause.strerror or str(cause)).lower()
            return f"cannot connect ({reason}); check the address, the port and the device server"
        return f"cannot open this URL ({text}); write it like socket://HOST:PORT"
    if number in (errno.ENOENT, errno.ENODEV, errno.ENXIO) or "FileNotFoundError" in text:
        return "no such port; plug the adapter in and check its name"
    if number in (errno.EBUSY, errno.EAGAIN) or "PermissionError(" in text:  # So Windows says it.
        return "the port is busy; close the program that is using it"
    if number in (errno.EACCES, errno.EPERM):
        return (
            "permission denied; join the group that owns the port (often dialout), and log in again"
        )
    if number == errno.EISDIR or errno.ENOTTY in cause.args:
        return "this is not a serial port; read a file with `linetap decode`"
    return f"cannot be set to {line} ({text}); check -b and --line"
