"""The mean rate over the window, from how far the pulse's phase advances across it.

A spectral peak gives the rate of the loudest stretch. The phase counts every beat once.
"""

import numpy as np

from pulsebench.dsp.filters import TINY
from pulsebench.dsp.heart.auto.window import LENGTH, RATE, WINDOW_S
from pulsebench.samples import Floats

POINTS = 17  # at which the phase is read
SMOOTHING_S = 0.85
CLEAR = 0.2  # with this share of the signal's power in the line, the phase is trusted in full
LARGEST_BPM = 8  # a larger correction is a slipped cycle
GAIN = 0.9


class PhaseMeter:
    def __init__(self) -> None:
        self._times = np.arange(LENGTH) / RATE
        apart = np.linspace(0, WINDOW_S, POINTS)[:, None] - self._times
        bells = np.exp(-0.5 * (apart / SMOOTHING_S) ** 2)
        self._bells = (bells / bells.sum(axis=1, keepdims=True)).astype(complex)

    def refine(self, pulse: Floats, bpm: float) -> float:
        """`pulse` is (LENGTH,), and beats at about `bpm`."""
        line = self._bells @ (pulse * np.exp(-2j * np.pi * bpm / 60 * self._times))
        turns = float(np.angle(line[1:] * line[:-1].conj()).sum()) / (2 * np.pi)
        correction = min(max(60 * turns / WINDOW_S, -LARGEST_BPM), LARGEST_BPM)
        share = (
            2 * float(np.vdot(line, line).real) / POINTS / (float(pulse @ pulse) / LENGTH + TINY)
        )
        return bpm + GAIN * min(share / CLEAR, 1) * correction
