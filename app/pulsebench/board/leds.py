"""Keeps what the user wants of the LEDs and what the board has confirmed."""

import threading
from collections.abc import Sequence
from dataclasses import replace

from pulsebench.board.status import LedStatus
from pulsebench.samples import LedRange


class Leds:
    """Every LED request passes through here, so none can exceed the board's limit."""

    def __init__(self, limits: LedRange, channels: int) -> None:
        self._limits, self._channels = limits, channels
        self._lock = threading.Lock()  # requests come from any thread
        self._asked = False
        self.status = LedStatus("pending", (), ())

    def request(self, currents_ma: Sequence[float]) -> None:
        """One current for all channels, or one for each."""
        wanted = tuple(self._limits.limit(current) for current in currents_ma)
        if not wanted:
            return
        if len(wanted) != self._channels or not self._limits.per_channel:
            wanted = (min(wanted),) * self._channels
        with self._lock:
            self._asked = True
            self.status = LedStatus("pending", wanted, self.status.confirmed_ma)

    def due(self) -> tuple[float, ...] | None:
        """Currents that still have to be sent."""
        status = self.status
        return status.wanted_ma if self._asked and status.state == "pending" else None

    def report(self, in_force_ma: tuple[float, ...]) -> bool:
        """Take the board's word on its currents. True if they differ from before."""
        with self._lock:
            old = self.status
            if not self._asked or in_force_ma == old.wanted_ma:
                self.status = LedStatus("confirmed", in_force_ma, in_force_ma)
            else:  # after a restart a confirmed setting is gone, and must be sent again
                state = "failed" if old.state == "failed" else "pending"
                self.status = LedStatus(state, old.wanted_ma, in_force_ma, old.reason)  # type: ignore[arg-type]
            return in_force_ma != old.confirmed_ma

    def fail(self, sent_ma: tuple[float, ...], reason: str) -> None:
        with self._lock:
            if self.status.wanted_ma == sent_ma:  # else a newer request is waiting
                self.status = replace(self.status, state="failed", reason=reason)
