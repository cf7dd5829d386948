"""Finds a serial board's baud rate by trying each in turn."""

from pulsebench.board.diagnosis import is_text
from pulsebench.links.serial_link import SerialLink

BAUDS = (
    *(115_200, 9600, 57_600, 230_400, 460_800, 921_600),
    *(38_400, 19_200, 250_000, 500_000, 1_000_000, 2_000_000),
)  # the commonest first
_TRY_S = 0.6
_BOOT_S = 2.5  # opening a port resets an Arduino, which then says nothing for a while
_ENOUGH_BYTES = 16
_KEPT_BYTES = 256


class BaudSearch:
    """Told what is heard while nothing can be decoded."""

    def __init__(self, link: SerialLink) -> None:
        self._link = link
        self._heard = b""
        self._since_s = 0.0
        self._quiet_s = _BOOT_S
        self._found = False

    def begin(self, now_s: float) -> None:
        self._heard, self._since_s, self._quiet_s = b"", now_s, _BOOT_S

    def found(self, now_s: float) -> None:
        """From now on only gibberish, as from new firmware, starts the search again."""
        self._found = True
        self.begin(now_s)

    def step(self, data: bytes, now_s: float) -> bool:
        """True if it has moved to another rate."""
        if data and len(self._heard) < _ENOUGH_BYTES and self._found:
            self._since_s = now_s  # boot noise after a long silence gets its full time
        self._heard = (self._heard + data)[-_KEPT_BYTES:]
        if len(self._heard) < _ENOUGH_BYTES:
            stay = self._found or now_s - self._since_s < self._quiet_s
        else:
            patience_s = _BOOT_S if self._found else _TRY_S
            stay = is_text(self._heard) or now_s - self._since_s < patience_s
        if stay:
            return False
        after = BAUDS.index(self._link.baud) + 1
        moved = any(self._link.set_baud(baud) for baud in BAUDS[after:] + BAUDS[:after])
        self._heard, self._since_s, self._quiet_s, self._found = b"", now_s, _TRY_S, False
        return moved
