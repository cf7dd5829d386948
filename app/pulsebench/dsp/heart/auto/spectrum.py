"""Spectra with one bin for each beat a minute, so that an index is a rate."""

import numpy as np
import scipy
from numpy.typing import NDArray

from pulsebench.dsp.filters import TINY
from pulsebench.dsp.heart.auto.window import LENGTH, RATE
from pulsebench.samples import Floats

Spectra = NDArray[np.complex128]

SLOWEST, FASTEST = 30, 230
RATES = np.arange(SLOWEST, FASTEST + 1)  # the heart rates that are considered
BINS = np.arange(2 * FASTEST + 1)
PULSE_BAND = slice(40, 240)  # a channel's size is its power here
FLOOR_BPM = 40  # the floor is smooth over this much, several times the width of a line
FLOOR_STEP = 4  # bins closer than this say much the same


class Analyser:
    def __init__(self, taper_share: float) -> None:
        taper = scipy.signal.windows.tukey(LENGTH, taper_share)
        self._taper = taper * np.sqrt(2) / taper.sum()  # a line's power is then its mean square
        distance = (BINS[:, None] - BINS[SLOWEST::FLOOR_STEP]) / FLOOR_BPM
        bell = np.exp(-0.5 * distance**2)
        self._smoother = bell / bell.sum(axis=1, keepdims=True)

    def spectra(self, signals: Floats) -> Spectra:
        """(..., LENGTH) to (..., BINS)."""
        return np.fft.rfft(signals * self._taper, 60 * RATE)[..., : len(BINS)]

    def floor(self, powers: Floats) -> Floats:
        """The level between the lines: a running geometric mean, which they hardly lift."""
        return np.asarray(np.exp(self._smoother @ np.log(powers[SLOWEST::FLOOR_STEP] + TINY)))


def power(spectra: Spectra) -> Floats:
    return np.asarray((spectra * spectra.conj()).real)
