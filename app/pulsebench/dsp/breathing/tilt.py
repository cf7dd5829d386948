"""Evidence of breathing from the accelerometer, which each breath tilts a little."""

import numpy as np

from pulsebench.dsp.breathing.spectrum import FIRST_BIN, RATES, SHORTEST_S, SlowSignal, prominence
from pulsebench.samples import Floats

FAINTEST_G = 0.001  # a smaller sway may be the sensor's own
KNEE = 25  # a minute: the sway of someone standing reaches this far up
FORGET = 0.6  # of each axis's dominance, from one estimate to the next


class TiltSource:
    """Uses one axis, since the magnitude does not change with tilt."""

    def __init__(self) -> None:
        self._slow = SlowSignal(3)
        self._dominance = np.zeros(3)

    def add(self, acc: Floats, still: bool) -> None:
        if still:
            self._slow.add(acc)
        elif self._slow.seconds:
            self._slow, self._dominance = SlowSignal(3), np.zeros(3)

    def spectra(self) -> Floats | None:
        """(1, rates), or None while there is too little stillness or no sway."""
        if self._slow.seconds < SHORTEST_S:
            return None
        power = self._slow.power()[:, FIRST_BIN : FIRST_BIN + len(RATES)]
        spectra = prominence(power, KNEE)
        sway_g = np.sqrt(power[range(3), spectra.argmax(axis=1)])
        self._dominance = FORGET * self._dominance + sway_g * spectra.max(axis=1)
        axis = int(self._dominance.argmax())
        return spectra[axis : axis + 1] if sway_g[axis] > FAINTEST_G else None
