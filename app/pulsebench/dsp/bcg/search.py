"""Looks for the heart's rhythm in the rebuilt waves of one spell of stillness."""

import numpy as np

from pulsebench.dsp.bcg.params import SearchParams
from pulsebench.samples import Floats

DECIMATION = 4


class Search:
    def __init__(self, axes: int, best_only: bool, params: SearchParams) -> None:
        self.seconds = self.axis = 0
        self._waves = np.empty((0, axes))

    def update(self, rebuilt: Floats) -> tuple[float, float]:
        self.seconds += 1
        self._waves = np.concatenate([self._waves, rebuilt])[-200:]
        wave = self._waves.sum(axis=1)
        power = np.abs(np.fft.rfft(wave - wave.mean(), 1500))[36:160] ** 2 + 1e-30
        return 36.0 + power.argmax(), min(float(10 * power.max() / power.sum()), 1)
