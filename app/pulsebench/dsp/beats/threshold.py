"""Beats by four thresholds (KR 10-1850803)."""

from dataclasses import dataclass
from typing import ClassVar, Literal

from pulsebench.dsp.beats.base import BeatFinder, Extreme, Levels, Units
from pulsebench.dsp.beats.upstroke import Upstroke, find_upstroke
from pulsebench.settings.parameters import Params, number, option
from pulsebench.settings.tuning import Tuning

LIMIT = 1e9  # absolute levels are in the input's units, whatever those are
UNITS_HELP = "Relative levels are multiplied by the pulse's height; absolute ones are as plotted."


class ThresholdParams(Params):
    table = "thresholds"
    title = "Thresholds"
    t1: float = number(
        0.05, -LIMIT, LIMIT, title="T1", step=0.01,
        help="Each stretch of the pulse above this level holds at most one beat.",
    )  # fmt: skip
    t2: float = number(
        0.2, -LIMIT, LIMIT, title="T2", step=0.01,
        help="The top of a stretch above T1 is a beat if it is higher than this.",
    )  # fmt: skip
    t3: float = number(
        -0.05, -LIMIT, LIMIT, title="T3", step=0.01,
        help="Each stretch of the pulse below this level holds at most one valley.",
    )  # fmt: skip
    t4: float = number(
        -0.12, -LIMIT, LIMIT, title="T4", step=0.01,
        help="The bottom of a stretch below T3 is a valley if it is lower than this.",
    )  # fmt: skip
    units: Units = option("relative", title="Units", help=UNITS_HELP)


class RefinementParams(Params):
    table = "refinement"
    title = "Refinements"
    timing: Literal["upstroke", "peak"] = option(
        "upstroke",
        title="Time beats by",
        help="The steep rise before a peak gives truer intervals than the peak, which is blunt.",
    )
    skip_dicrotic: bool = option(
        True,
        title="Skip dicrotic waves",
        help="Reject a peak that follows a beat closely and rises far less steeply than it did.",
    )


@dataclass
class _Side:
    """Peaks, or valleys seen upside down."""

    sign: int
    outside: str
    short: str
    outdone: str
    best: Extreme | None = None  # of the open stretch
    crossing: float = 0.0
    bar: float = 0.0


class ThresholdPeaks(BeatFinder):
    key = "threshold-peaks"
    title = "Threshold peaks"
    help = "A beat is the top of a stretch above T1, if that is higher than T2."
    uses = (ThresholdParams, RefinementParams)
    levels: ClassVar[Levels] = (("thresholds", "t1"), ("thresholds", "t2"))

    def __init__(self, tuning: Tuning) -> None:
        self._sides = {
            "peak": _Side(1, "below T1", "below T2", "not the highest in its stretch above T1"),
            "valley": _Side(-1, "above T3", "above T4", "not the lowest in its stretch below T3"),
        }
        self._open: list[_Side] = []
        super().__init__(tuning)

    def configure(self, tuning: Tuning) -> None:
        super().configure(tuning)
        params = tuning.get(ThresholdParams)
        self._units = params.units
        self._refinement = tuning.get(RefinementParams)
        peaks, valleys = self._sides.values()
        peaks.crossing, peaks.bar = params.t1, params.t2
        valleys.crossing, valleys.bar = -params.t3, -params.t4

    def restart(self) -> None:
        super().restart()
        self._last_rise: Upstroke | None = None
        self._open = []
        for side in self._sides.values():
            side.best = None

    def turn(self, extreme: Extreme) -> None:
        if extreme.kind == "peak":
            self._consider(extreme)

    def _consider(self, extreme: Extreme) -> None:
        side = self._sides[extreme.kind]
        if side.sign * extreme.height <= side.crossing * self.unit(self._units):
            self.reject(extreme, side.outside)
        elif side.best is None:
            side.best = extreme
            self._open = [*self._open, side]
        elif side.sign * extreme.height > side.sign * side.best.height:
            self.reject(side.best, side.outdone)
            side.best = extreme
        else:
            self.reject(extreme, side.outdone)

    def step(self, index: int, value: float) -> None:
        for side in self._open:
            unit = self.unit(self._units)
            # A sample equal to the level has not crossed it yet.
            if side.best and side.sign * value < side.crossing * unit:
                best, side.best = side.best, None
                self._open = [other for other in self._open if other is not side]
                if side.sign * best.height <= side.bar * unit:
                    self.reject(best, side.short)
                elif best.kind == "peak":
                    self._take_peak(best)
                else:
                    self.accept(best)

    def _take_peak(self, peak: Extreme) -> None:
        rise = find_upstroke(self, peak)
        if rise is None:
            self.reject(peak, "its rise was not seen")
        elif self._refinement.skip_dicrotic and self._last_rise and rise.echoes(self._last_rise):
            self.reject(peak, "a dicrotic wave: it rises too gently, too soon after a beat")
        else:
            self._last_rise = rise
            self.accept(peak, rise.time_s if self._refinement.timing == "upstroke" else None)


class ThresholdPeaksAndValleys(ThresholdPeaks):
    key = "threshold-peaks-valleys"
    title = "Threshold peaks and valleys"
    help = "Also takes the bottom of each stretch below T3, if that is lower than T4."
    levels = (*ThresholdPeaks.levels, ("thresholds", "t3"), ("thresholds", "t4"))

    def turn(self, extreme: Extreme) -> None:
        self._consider(extreme)
