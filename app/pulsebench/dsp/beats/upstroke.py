"""The steep rise before a peak."""

from dataclasses import dataclass
from itertools import pairwise

from pulsebench.dsp.beats.base import BeatFinder, Extreme
from pulsebench.dsp.results import WORK_RATE

LOOK_BACK = 40  # samples: no beat takes longer to rise
STEEP = 0.5  # of the steepest slope: the rise is timed by the part that is steeper than this
ECHO_S = 0.55  # a dicrotic wave comes within this time of its beat
ECHO_SLOPE = 0.55  # and rises at less than this share of its slope


@dataclass(frozen=True)
class Upstroke:
    time_s: float
    slope: float

    def echoes(self, beat: "Upstroke") -> bool:
        return self.time_s - beat.time_s < ECHO_S and self.slope < ECHO_SLOPE * beat.slope


def find_upstroke(finder: BeatFinder, peak: Extreme) -> Upstroke | None:
    """Timed by the centre of its steep part, which noise moves less than the steepest point."""
    last = finder.last.get("peak")
    first = max(peak.index - LOOK_BACK, round(last.time_s * WORK_RATE) if last else 0)
    samples = finder.stretch(first, peak.index)
    slopes = [after - before for before, after in pairwise(samples)]
    steepest = max(slopes, default=0)
    if steepest <= 0:
        return None
    floor = STEEP * steepest
    begin = end = slopes.index(steepest)
    while begin and slopes[begin - 1] > floor:
        begin -= 1
    while end < len(slopes) and slopes[end] > floor:
        end += 1
    weights = [slope - floor for slope in slopes[begin:end]]
    centre = sum(i * weight for i, weight in enumerate(weights, begin)) / sum(weights)
    return Upstroke((first + centre + 0.5) / WORK_RATE, steepest)
