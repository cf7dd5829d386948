"""Picks among the candidates with a forward Bayes filter that knows how fast a heart changes."""

from functools import cache

import numpy as np

from pulsebench.dsp.bcg.candidates import BPM
from pulsebench.samples import Floats

CHANGE_AT_60_BPM = 2  # the standard deviation of one second's change
JUMP = 1e-4  # the chance of any other change
EVIDENCE = 0.6  # windows overlap, so each counts only in part
FIRST_BPM, FIRST_SPREAD = 75, 0.5  # the belief before any signal: log-normal
NEAR = 0.1  # rates within this share of the likeliest belong to the same answer


class Tracker:
    def __init__(self) -> None:
        self._expected = np.exp(-0.5 * (np.log(BPM / FIRST_BPM) / FIRST_SPREAD) ** 2)
        self.peak: int | None = None  # in BPM

    def update(self, scores: Floats) -> tuple[float, float]:
        """The rate, and the probability that it is the right candidate."""
        belief = self._expected * (1 + scores) ** EVIDENCE
        belief /= belief.sum()
        self._expected = belief @ _changes()
        self.peak = int(self._expected.argmax())
        near = np.abs(BPM / BPM[self.peak] - 1) <= NEAR
        probability = float(belief[near].sum())
        # The belief lags the heart and the newest peak is noisy, so each gives half.
        line = (1 + scores[near]) ** 4
        return float(BPM[near] @ (belief[near] / probability + line / line.sum())) / 2, probability


@cache
def _changes() -> Floats:
    spread = CHANGE_AT_60_BPM * np.sqrt(BPM[:, None] / 60)
    changes = np.exp(-0.5 * ((BPM[:, None] - BPM) / spread) ** 2)
    return np.asarray(changes / changes.sum(axis=1, keepdims=True) + JUMP / len(BPM))
