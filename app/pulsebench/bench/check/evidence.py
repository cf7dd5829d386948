"""Takes the measurements that the board test judges."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pulsebench.bench.check.limits import Limits
from pulsebench.bench.metrics import SensorFigures, filled, measure
from pulsebench.bench.rig import Rig, capture_at, leds_restored
from pulsebench.board.status import BoardStatus
from pulsebench.progress import Progress, step_of
from pulsebench.samples import Floats, StreamInfo

STAGES = ("LEDs at the test current", "LEDs at half of it", "LEDs off")


@dataclass(frozen=True, eq=False)
class Evidence:
    """Captures are (samples, columns). The LED ones are None where LEDs cannot be set."""

    info: StreamInfo
    status: BoardStatus  # at the end
    lit: Floats
    half: Floats | None = None
    dark: Floats | None = None
    current_ma: float | None = None
    half_share: float = 0.5  # as near a half as the board's step allows

    def ppg(self, table: Floats) -> Floats:
        return filled(table[:, : self.info.channels])

    @cached_property
    def figures(self) -> SensorFigures:
        return measure(self.ppg(self.lit), self.info)

    @property
    def by_level(self) -> bool:
        """Whether the light shows in the level. If not, it shows only in the pulse's size."""
        return self.info.coupling == "dc" and self.dark is not None

    def light(self, table: Floats) -> Floats:
        """How much light each sensor sees in a capture, on a scale of its own."""
        figures = measure(self.ppg(table), self.info)
        if self.by_level:
            return figures.level
        snr = 10 ** (np.nan_to_num(figures.snr_db, nan=-10) / 10)
        return np.asarray(figures.amplitude * np.sqrt(snr / (1 + snr)))  # less the noise's part

    @cached_property
    def response(self) -> Floats:
        """What the LEDs give each sensor at the test current."""
        lit = self.light(self.lit)
        if self.by_level and self.dark is not None:
            return np.abs(lit - np.median(self.light(self.dark)))
        return lit


def collect(rig: Rig, limits: Limits, progress: Progress) -> Evidence:
    """Progress passes through STAGES in equal parts."""
    led = rig.info.led
    if led is None:
        lit = rig.capture(limits.lit_s + limits.other_s, progress)
        return Evidence(rig.info, rig.status, lit)
    current = max(led.limit(limits.current_ma), led.step_ma)
    half = led.limit(current / 2)
    plan = ((current, limits.lit_s), (half, limits.other_s), (0, limits.other_s))
    with leds_restored(rig):
        lit, halved, dark = (
            capture_at(rig, ma, seconds, step_of(progress, index, len(plan)))
            for index, (ma, seconds) in enumerate(plan)
        )
    return Evidence(rig.info, rig.status, lit, halved, dark, current, half / current)
