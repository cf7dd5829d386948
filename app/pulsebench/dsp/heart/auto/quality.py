"""How far the tracked rate can be believed."""

from pulsebench.dsp.heart.auto.spectrum import bin_of
from pulsebench.samples import Floats

HALF_CLEAR = 7  # a line this many times the floor is half clear. Noise that is tracked reaches 4
RECENT_S, LASTING_S = 3, 40
BELOW, ABOVE = 0.2, 0.35  # how far the lasting clarity may stray from the recent one
DOUBT = 0.25  # the power of the tracker's probability, which dips at every change of pace


class QualityMeter:
    """A tracker finds a path through noise too, and is sure of it for seconds on end.

    What noise cannot give is a line that stays clear. So a pulse that has long been clear is
    believed through a short jolt, and a moment of clarity amid noise is not.
    """

    def __init__(self) -> None:
        self._seconds = 0
        self._recent = self._lasting = 0.0

    def update(self, bpm: float, probability: float, heights: Floats, scores: Floats) -> float:
        """0 to 1. `heights` is the spectrum over its floor, and `scores` discounts movement."""
        line = bin_of(bpm)
        height = float(heights[line] + min(scores[2 * line], heights[line]))
        clarity = height / (height + HALF_CLEAR)
        self._seconds += 1
        self._recent += (clarity - self._recent) / min(self._seconds, RECENT_S)
        self._lasting += (clarity - self._lasting) / min(self._seconds, LASTING_S)
        self._lasting = min(max(self._lasting, self._recent - BELOW), self._recent + ABOVE)
        return float(self._lasting * probability**DOUBT)
