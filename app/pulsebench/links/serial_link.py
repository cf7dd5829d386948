"""A serial port, a pty or a pyserial URL."""

import errno
from contextlib import suppress

import serial

from pulsebench.links.link import LinkError

DEFAULT_BAUD = 115_200
_BITS_PER_BYTE = 10
_GATHER_S = 0.01
_READ_BYTES = 1 << 16


class SerialLink:
    def __init__(self, port: str, baud: int = DEFAULT_BAUD) -> None:
        self.label = port
        self.bytes_per_s = baud / _BITS_PER_BYTE
        self._baud = baud
        self._port = serial.Serial()

    def open(self) -> None:
        try:
            self._port = serial.serial_for_url(
                self.label, self._baud, timeout=_GATHER_S, write_timeout=0.5, exclusive=True
            )
        except (OSError, ValueError) as error:
            raise LinkError(_explain(self.label, error)) from None

    def read(self) -> bytes:
        # A bulk read with a short timeout: `in_waiting` is at most 1 on socket:// ports.
        try:
            return self._port.read(_READ_BYTES)
        except OSError:
            raise self._lost() from None

    def write(self, data: bytes) -> None:
        try:
            self._port.write(data)
        except OSError:
            raise self._lost() from None

    def close(self) -> None:
        with suppress(OSError):
            self._port.close()

    def _lost(self) -> LinkError:
        return LinkError(f"The connection to {self.label} was lost; check the cable.")


def _explain(port: str, error: Exception) -> str:
    code = getattr(error, "errno", None)
    if code == errno.ENOENT:
        return f"There is no port {port}; check the cable and the port's name."
    if code == errno.EACCES:
        return f"You may not open {port}; join the dialout group, then log in again."
    if code in (errno.EBUSY, errno.EAGAIN):
        return f"{port} is in use; close the program that has it open."
    return f"Cannot open {port} ({error}); check the port's name."
