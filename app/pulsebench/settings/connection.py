"""How to reach a board, and how to read one that does not describe itself."""

import re
from typing import Literal

from pydantic import Field

from pulsebench.errors import UserError
from pulsebench.settings.parameters import Strict

RATE_RANGE_HZ = (5, 20_000)
BAUD_RANGE = (50, 50_000_000)


class Columns(Strict):
    """What the user says about a foreign stream. None leaves it to the stream.

    Columns are given by name or by number from 1. An empty tuple means none.
    """

    rate_hz: float | None = Field(default=None, ge=RATE_RANGE_HZ[0], le=RATE_RANGE_HZ[1])
    ppg: tuple[str, ...] | None = None
    acc: tuple[str, ...] | None = None
    time: tuple[str, ...] | None = None
    time_unit: str | None = None
    acc_unit: str | None = None

    def over(self, defaults: "Columns") -> "Columns":
        return defaults.model_copy(update=self.model_dump(exclude_none=True))


class Connection(Strict):
    kind: Literal["serial", "ble"] = "serial"
    address: str = ""  # a port or a pyserial URL; a BLE name or address
    baud: int | None = Field(default=None, ge=BAUD_RANGE[0], le=BAUD_RANGE[1])  # None finds it
    dtr: bool = True
    rts: bool = True
    notify_uuid: str = ""  # the BLE characteristics; empty recognises them
    write_uuid: str = ""
    profile: str = ""  # a shipped profile's name, or a file
    columns: Columns = Field(default_factory=Columns)


def parse_baud(text: str) -> int | None:
    """A baud rate as it is typed. None for automatic."""
    digits = re.sub(r"[\s,_]", "", text).lower()
    if digits in ("", "auto", "automatic"):
        return None
    if not re.fullmatch(r"[0-9]{1,9}", digits) or not BAUD_RANGE[0] <= int(digits) <= BAUD_RANGE[1]:
        raise UserError(f"{text!r} is not a baud rate; give one such as 115200, or auto.")
    return int(digits)


def parse_hex(text: str) -> bytes:
    """From "AA 55", "aa55" or "0xAA, 0x55". Raises ValueError."""
    try:
        return bytes.fromhex(re.sub(r"(?i)0x|,", " ", text))
    except ValueError:
        raise ValueError("write each byte as two hex digits, as in AA 55") from None
