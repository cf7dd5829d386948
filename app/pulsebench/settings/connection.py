"""How to reach a board."""

from typing import Literal

from pydantic import Field

from pulsebench.settings.parameters import Strict


class Connection(Strict):
    kind: Literal["serial", "ble"] = "serial"
    address: str = ""  # a port or a pyserial URL; a BLE name or address
    baud: int | None = Field(default=None, gt=0)  # None finds it
