"""How a board and its link are doing."""

from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True)
class LedStatus:
    state: Literal["pending", "confirmed", "failed"]
    wanted_ma: tuple[float, ...]  # one for each channel
    confirmed_ma: tuple[float, ...]  # what the board last said is in force; empty if unknown
    reason: str = ""  # why it failed


@dataclass(frozen=True)
class BoardStatus:
    state: Literal["connecting", "streaming", "silent", "reconnecting"] = "connecting"
    problem: str = ""  # cause and remedy, while something is wrong
    leds: LedStatus | None = None  # None where the board takes no LED commands
    measured_rate_hz: float | None = None
    rate_is_declared: bool = True  # False where the nominal rate was itself measured
    has_counter: bool = True  # without one, lost samples go unnoticed
    bytes_per_s: float = 0.0
    lost_samples: int = 0
    bad_frames: int = 0
    reconnects: int = 0
