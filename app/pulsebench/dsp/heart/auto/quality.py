"""How far the tracked rate can be believed."""

from pulsebench.dsp.heart.auto.evidence import overtone
from pulsebench.dsp.heart.auto.signature import Joined
from pulsebench.dsp.heart.auto.spectrum import bin_of
from pulsebench.dsp.heart.auto.window import WINDOW_S
from pulsebench.samples import Floats

OVERTONE_WEIGHT = 2  # noise gives a line now and then, but seldom its overtone too
HALF_CLEAR = 9  # times the floor. A path through noise reaches about 5
RECENT_S, LASTING_S = 3, 60
NOISE_CLARITY = 0.3
PROOF_S = 4  # a new signal counts as this many seconds of noise, to be disproved
FILTERED_NOISE = 0.17  # how much clearer than that the lines of narrowly filtered noise seem
BELOW, ABOVE = 0.2, 0.35  # how far the lasting clarity may stray from the recent one
DOUBT = 0.25  # the power of the tracker's probability, which dips at every change of pace


class QualityMeter:
    """A tracker finds a path through noise too, and is sure of it for seconds on end.

    What noise cannot give is a line that stays clear. So a pulse that has long been clear is
    believed through a short jolt, and a moment of clarity amid noise is not.
    """

    def __init__(self) -> None:
        self._recent = self._lasting = 0.0

    @property
    def most_in_doubt(self) -> float:
        """The most that a signal which may be filtered noise deserves, whatever it was before."""
        return max(min(self._recent, self._lasting) - FILTERED_NOISE, 0)

    def update(
        self, age_s: int, bpm: float, probability: float, joined: Joined, scores: Floats
    ) -> float:
        """0 to 1, after `age_s` of signal."""
        line = bin_of(bpm)
        height = joined.power[line] / joined.floor[line] + OVERTONE_WEIGHT * overtone(scores, line)
        clarity = float(height / (height + HALF_CLEAR))
        # Lines are lower in a window that is not yet full, so those are not remembered.
        windows = max(age_s - WINDOW_S + 1, 1)
        self._recent += (clarity - self._recent) / min(windows, RECENT_S)
        if windows == 1:
            self._lasting = NOISE_CLARITY
        self._lasting += (clarity - self._lasting) / min(windows + PROOF_S, LASTING_S)
        self._lasting = min(max(self._lasting, self._recent - BELOW), self._recent + ABOVE)
        return float(self._lasting * probability**DOUBT)
