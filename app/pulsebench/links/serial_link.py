"""A serial port, a pty or a pyserial URL."""

import errno
import sys
import time
from contextlib import suppress

import serial

from pulsebench.links.link import GATHER_S, LinkError
from pulsebench.links.ports import UsbIdentity

DEFAULT_BAUD = 115_200
_BITS_PER_BYTE = 10
_READ_BYTES = 1 << 16
_FIRST_BYTE_S = 3 * GATHER_S
_WRITE_S = 0.2
_NO_BAUD = ("socket://", "loop://")
_NETWORK_BYTES_PER_S = 1e6


class SerialLink:
    def __init__(
        self, port: str, baud: int = DEFAULT_BAUD, *, dtr: bool = True, rts: bool = True
    ) -> None:
        self.label = port
        self.baud = baud
        self.has_baud = not port.lower().startswith(_NO_BAUD)
        self._dtr, self._rts = dtr, rts
        self._port = serial.Serial()
        self._is_socket = port.lower().startswith("socket://")
        self._read_s = 0.0
        self._identity: UsbIdentity | None = None

    @property
    def bytes_per_s(self) -> float:
        return self.baud / _BITS_PER_BYTE if self.has_baud else _NETWORK_BYTES_PER_S

    def open(self) -> None:
        name = self._identity.find() if self._identity else self.label
        if name is None:
            raise self._lost()
        timeout_s = GATHER_S if self._is_socket else _FIRST_BYTE_S
        try:
            port = serial.serial_for_url(name, self.baud, timeout=timeout_s, do_not_open=True)
            if not name.lower().startswith("rfc2217://"):  # which refuses a write timeout
                port.write_timeout = _WRITE_S
            port.exclusive = True
            port.dtr, port.rts = self._dtr, self._rts  # beforehand, or the board may be reset
            port.open()
        except Exception as error:  # termios and the URL handlers raise kinds of their own
            raise LinkError(explain(name, error)) from None
        if enlarge := getattr(port, "set_buffer_size", None):  # Windows keeps only 4 kB
            enlarge(_READ_BYTES)
        self._port, self.label = port, name
        self._identity = self._identity or UsbIdentity.of(name)

    def set_baud(self, baud: int) -> bool:
        """On the open port, since opening it again may reset the board. False if refused."""
        try:
            self._port.baudrate = baud
            self._port.reset_input_buffer()
        except Exception:  # if the port has gone, the next read says so
            return False
        self.baud = baud
        return True

    def read(self) -> bytes:
        port = self._port
        try:
            if self._is_socket:  # whose `in_waiting` is at most 1
                return port.read(_READ_BYTES)
            # Hand on a frame as soon as it comes, yet do not wake for each byte of a dense stream.
            time.sleep(max(self._read_s + GATHER_S - time.perf_counter(), 0))
            data = port.read(1)
            while len(data) < _READ_BYTES and (waiting := port.in_waiting):
                data += port.read(waiting)
            self._read_s = time.perf_counter()
            return data
        except OSError:
            raise self._lost() from None

    def write(self, data: bytes) -> None:
        try:
            with suppress(serial.SerialTimeoutException):  # many sketches never read their port
                self._port.write(data)
        except OSError:
            raise self._lost() from None

    def close(self) -> None:
        # pyserial leaves a socket open if its far end has been reset.
        connection = getattr(self._port, "_socket", None)
        with suppress(OSError):
            self._port.close()
        if connection:
            connection.close()

    def _lost(self) -> LinkError:
        return LinkError(f"The connection to {self.label} was lost; check the cable and the power.")


def explain(port: str, error: Exception) -> str:
    """Why a port would not open, and the remedy."""
    code, text = getattr(error, "errno", None), str(error)
    # On Windows pyserial gives the cause only as text, and "access denied" means busy.
    if code in (errno.ENOENT, errno.ENOTDIR) or "FileNotFoundError" in text:
        return f"There is no port {port}; check the cable, and see 'pulsebench devices' for names."
    if code in (errno.EBUSY, errno.EAGAIN) or "PermissionError" in text:
        return f"{port} is in use; close the program that has it open, such as a serial monitor."
    if code in (errno.EACCES, errno.EPERM):
        group = "the dialout group (uucp on Arch)" if sys.platform == "linux" else "its group"
        return f"You may not open {port}; join {group}, then log in again."
    if isinstance(error.__context__, ConnectionError | TimeoutError):
        return f"Nothing answers at {port}; start the program that serves it, or check the address."
    if code == errno.EISDIR or "Could not configure port" in text:
        return f"{port} is not a serial port; see 'pulsebench devices' for those there are."
    return f"Cannot open {port} ({text}); check the port's name and the baud rate."
