"""A forward Bayes filter over the heart rate."""

import numpy as np

from pulsebench.dsp.heart.auto.spectrum import BIN_BPM, HEART_BPM
from pulsebench.samples import Floats

STEP_BPM = 3.2  # the standard deviation of one second's change
JUMP = 1e-8  # the chance of any other change. Windows overlap, so evidence is counted many times
FIRST_BPM, FIRST_SPREAD = 70, 0.6  # the belief before any signal: log-normal
NEAR_BPM = 8  # rates this close to the likeliest belong to the same answer

_NEAR = NEAR_BPM // BIN_BPM


class Tracker:
    def __init__(self) -> None:
        apart = HEART_BPM[:, None] - HEART_BPM
        steps = np.exp(-0.5 * (apart / STEP_BPM) ** 2)
        self._steps = steps / steps.sum(axis=1, keepdims=True) + JUMP / len(HEART_BPM)
        self._expected = np.exp(-0.5 * (np.log(HEART_BPM / FIRST_BPM) / FIRST_SPREAD) ** 2)

    def update(self, likelihood: Floats) -> tuple[float, float]:
        """The likeliest rate after one more second, and the probability that it is near right."""
        belief = self._expected * likelihood
        belief /= belief.sum()
        self._expected = belief @ self._steps
        # That is also a smoothed belief, whose peak is the heaviest answer and not the sharpest.
        peak = int(self._expected.argmax())
        near = slice(max(peak - _NEAR, 0), peak + _NEAR + 1)
        probability = float(belief[near].sum())
        return float(belief[near] @ HEART_BPM[near]) / probability, probability
