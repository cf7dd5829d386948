"""The signals that beats are looked for in: the three axes, one of them, or the magnitude."""

import numpy as np

from pulsebench.dsp.bcg.params import Axis
from pulsebench.dsp.filters import BandPass
from pulsebench.samples import Floats

BAND_HZ = (0.05, 49)  # all but gravity


class Axes:
    def __init__(self, axis: Axis) -> None:
        self._axis = axis
        self.count = 3 if axis in ("weighted", "best") else 1
        self._band = BandPass(*BAND_HZ, order=1)

    def __call__(self, acc: Floats) -> Floats:
        """(n, count) from (n, 3)."""
        if self._axis == "magnitude":
            acc = np.linalg.norm(acc, axis=1, keepdims=True)
        elif self.count == 1:
            acc = acc[:, ["xyz".index(self._axis)]]
        return self._band(acc)
