"""How much the arm moves, and at which rates that may show in the PPG."""

import numpy as np

from pulsebench.dsp.filters import TINY
from pulsebench.dsp.heart.auto.spectrum import BINS, SLOWEST, Analyser, Spectra, power
from pulsebench.dsp.heart.auto.window import LENGTH
from pulsebench.samples import Floats

TAPER = 0.5  # stride lines are tall, and their side lobes would cover the weaker harmonics
NOISE_G = 0.003  # a line smaller than this moves nothing
LINE = 10  # times the floor: from here on a peak counts as a line, however tall it is
COHERENCE_S = 15
LINE_WEIGHT = 6
COHERENCE_WEIGHT = 6
BRISK_G = 0.2  # RMS, about that of a walk


class Movement:
    def __init__(self) -> None:
        self.effort = 0.0  # 0 at rest, a half at BRISK_G, towards 1 in a run
        self.suspicion = np.zeros(len(BINS))  # 0 where the accelerometer shows nothing
        self._analyser = Analyser(TAPER)
        self._cross = np.zeros((3, len(BINS)), dtype=complex)
        self._acc_power = np.zeros(len(BINS))
        self._ppg_power = np.zeros(len(BINS))

    def update(self, acc: Floats, ppg: Spectra) -> None:
        """`acc` is (3, LENGTH) in g, and `ppg` the spectrum before any cancelling."""
        size_g = float(np.linalg.norm(acc)) / LENGTH**0.5
        self.effort = size_g / (size_g + BRISK_G)

        axes = self._analyser.spectra(acc)
        powers = power(axes).sum(axis=0)
        # A harmonic that is faint in the accelerometer can be the tallest line in the PPG.
        lines = powers / (powers + LINE * (self._analyser.floor(powers) + NOISE_G**2))

        # An artefact keeps in step with the arm. A pulse that only passes the cadence does not.
        scale = 1 / (powers[SLOWEST:].mean() + NOISE_G**2 / LINE)
        keep = 1 - 1 / COHERENCE_S
        self._cross = keep * self._cross + axes * (ppg.conj() * scale**0.5)
        self._acc_power = keep * self._acc_power + powers * scale
        self._ppg_power = keep * self._ppg_power + power(ppg)
        coherence = power(self._cross).sum(axis=0) / (self._acc_power * self._ppg_power + TINY)
        self.suspicion = LINE_WEIGHT * lines + COHERENCE_WEIGHT * coherence**2
