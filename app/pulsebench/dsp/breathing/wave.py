"""A breathing wave from the slow swell of the PPG."""

import numpy as np

from pulsebench.dsp.filters import TINY, BandPass, Filter
from pulsebench.dsp.results import WORK_RATE
from pulsebench.samples import Floats

BAND_HZ = (0.1, 0.5)
POWER_STEP = 1 / (10 * WORK_RATE)


class BreathingWave:
    def __init__(self) -> None:
        self._band = BandPass(*BAND_HZ)
        self._power = Filter(np.array([POWER_STEP]), np.array([1, POWER_STEP - 1]))

    def process(self, raw: Floats) -> Floats:
        """(n,) from -1 to 1, out of (n, channels)."""
        swell = self._band(raw.sum(axis=1))
        wave: Floats = np.tanh(swell / (np.sqrt(2 * self._power(swell * swell)) + TINY))
        return wave
