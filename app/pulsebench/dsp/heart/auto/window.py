"""The last few seconds of a group of signals, filtered and thinned to the rate that is analysed."""

import numpy as np
import scipy

from pulsebench.dsp.filters import TINY, Filter
from pulsebench.dsp.results import WORK_RATE
from pulsebench.samples import Floats

RATE = 25
WINDOW_S = 8
LENGTH = WINDOW_S * RATE
LOW_HZ, HIGH_HZ = 0.5, 9  # from the slowest heart to the second harmonic of the fastest
EMPHASIS = 0.8  # of the sample before is taken off: slow drift would otherwise outweigh the pulse
LEVELLING_S = 1  # a jolt is turned down over about this long


class Window:
    """`samples` is (signals, LENGTH + extra), oldest first, and zero before the start."""

    def __init__(self, signals: int, extra: int) -> None:
        high_pass = scipy.signal.butter(2, LOW_HZ, "highpass", fs=WORK_RATE)
        low_pass = scipy.signal.butter(4, HIGH_HZ, fs=WORK_RATE)
        self._filter = Filter(*map(np.convolve, high_pass, low_pass))
        self._level: Floats | None = None
        self.samples = np.zeros((signals, LENGTH + extra))

    def add(self, second: Floats) -> None:
        """Take in (WORK_RATE, signals)."""
        if self._level is None:
            self._level = second[0].copy()
        step = WORK_RATE // RATE
        fresh = self._filter(second - self._level)[step - 1 :: step]
        self.samples = np.concatenate([self.samples[:, RATE:], fresh.T], axis=1)


def emphasised(samples: Floats) -> Floats:
    """Tilted towards the fast end of the spectrum, and one sample shorter."""
    return samples[:, 1:] - EMPHASIS * samples[:, :-1]


def levelled(channels: Floats) -> Floats:
    """With loud stretches turned down, so that one jolt does not fill the whole spectrum."""
    squares = channels * channels
    shares = (1 / (squares.sum(axis=1) + TINY)) @ squares
    loudness = np.convolve(shares, np.ones(LEVELLING_S * RATE), "same")
    usual = np.partition(loudness, LENGTH // 2)[LENGTH // 2]
    # The mean counts a little, for a window that is mostly empty.
    return np.asarray(channels / np.sqrt(loudness + usual + loudness.sum() / LENGTH / 1000 + TINY))
