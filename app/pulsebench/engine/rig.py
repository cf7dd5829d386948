"""Lends a running engine's board to the bench."""

import time
from collections.abc import Sequence

from pulsebench.board.status import BoardStatus
from pulsebench.engine.engine import Engine
from pulsebench.errors import UserError
from pulsebench.progress import Progress
from pulsebench.samples import Floats

_POLL_S = 0.02
_PATIENCE_S = 4.0


class EngineRig:
    """Its methods wait, so it belongs on a thread of its own."""

    def __init__(self, engine: Engine) -> None:
        if engine.board is None or engine.history is None:
            raise UserError("This needs a board that is streaming; connect one first.")
        self._engine, self._board, self._history = engine, engine.board, engine.history
        self.info = engine.history.info

    @property
    def status(self) -> BoardStatus:
        return self._board.status

    def request_leds(self, currents_ma: Sequence[float]) -> None:
        self._engine.set_leds(currents_ma)

    def set_leds(self, currents_ma: Sequence[float]) -> None:
        self.request_leds(currents_ma)
        since_s = time.monotonic()
        while (leds := self.status.leds) and leds.state == "pending":
            self._wait(since_s)
        if leds and leds.state == "failed":
            raise UserError(f"The LED current was not set, as {leds.reason}; check its firmware.")

    def capture(self, seconds: float, progress: Progress) -> Floats:
        start = seen = self._history.end
        end = start + round(seconds * self.info.rate_hz)
        since_s = time.monotonic()
        while seen < end:
            progress((seen - start) / (end - start))
            self._wait(since_s)
            if self._history.end > seen:
                seen, since_s = self._history.end, time.monotonic()
        return self._history.raw(start, end)

    def _wait(self, since_s: float) -> None:
        gone = not self._engine.running or self._engine.history is not self._history
        if gone or time.monotonic() - since_s > _PATIENCE_S:
            raise UserError("The board stopped answering; check its link, then start again.")
        time.sleep(_POLL_S)
