"""A streaming board, as the bench's jobs use it."""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from typing import Protocol

from pulsebench.board.status import BoardStatus
from pulsebench.progress import Progress
from pulsebench.samples import Floats, StreamInfo

# A band-pass in hardware needs time to forget a step in the light.
_SETTLE_S = {"dc": 0.4, "ac": 3.0, "unknown": 3.0}


class Rig(Protocol):
    @property
    def info(self) -> StreamInfo: ...

    @property
    def status(self) -> BoardStatus: ...

    def set_leds(self, currents_ma: Sequence[float]) -> None:
        """Returns once the board has confirmed. Raises UserError if it does not."""

    def request_leds(self, currents_ma: Sequence[float]) -> None:
        """Returns at once, and never fails."""

    def capture(self, seconds: float, progress: Progress) -> Floats:
        """The next samples, (samples, columns), NaN where lost. Raises UserError if none come."""


@contextmanager
def leds_restored(rig: Rig) -> Iterator[ExitStack]:
    """However the job ends, the LEDs go back to what they were, unless it calls `pop_all`."""
    leds = rig.status.leds
    with ExitStack() as restore:
        if leds and leds.wanted_ma:
            restore.callback(rig.request_leds, leds.wanted_ma)
        yield restore


def capture_at(rig: Rig, current_ma: float, seconds: float, progress: Progress) -> Floats:
    rig.set_leds([current_ma])
    table = rig.capture(_SETTLE_S[rig.info.coupling] + seconds, progress)
    return table[-round(seconds * rig.info.rate_hz) :]
