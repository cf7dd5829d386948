"""Heart rate from an oscillator-based adaptive notch filter (Baek and Cho, 2018)."""

import math
from collections import deque
from statistics import fmean

import numpy as np

from pulsebench.dsp.filters import TINY
from pulsebench.dsp.motion.base import SLOW_RATE
from pulsebench.dsp.rate_method import RateMethod, Second
from pulsebench.dsp.results import Rate
from pulsebench.samples import Floats, StreamInfo
from pulsebench.settings.parameters import Params, number
from pulsebench.settings.tuning import Tuning

LOWEST_BPM, HIGHEST_BPM = 30, 230
GUESS_S = 4  # the notch starts at the strongest frequency in this much signal
SPECTRUM_POINTS = 1024


class AnfParams(Params):
    table = "anf"
    title = "Notch tracker"
    beta: float = number(
        0.95, 0.8, 0.995, title="Sharpness β", step=0.005,
        help="Nearer 1 the notch is narrower: steadier, but slower to find a new rate.",
    )  # fmt: skip
    step: float = number(
        0.02, 0.001, 0.2, title="Step size", step=0.002,
        help="A larger step follows the heart sooner, and noise too.",
    )  # fmt: skip
    average_s: int = number(
        4, 1, 30, title="Averaging", unit="s", step=1,
        help="The rate shown is the mean of the notch's frequency over this long.",
    )  # fmt: skip


def _alpha(bpm: float) -> float:
    return math.cos(2 * math.pi * bpm / 60 / SLOW_RATE)


def _strongest_bpm(samples: Floats) -> float:
    bpm = 60 * np.fft.rfftfreq(SPECTRUM_POINTS, 1 / SLOW_RATE)
    spectrum = np.abs(np.fft.rfft(samples * np.hanning(len(samples)), SPECTRUM_POINTS))
    return float(bpm[np.argmax(spectrum * (bpm > LOWEST_BPM) * (bpm < HIGHEST_BPM))])


class NotchTracker(RateMethod):
    key = "anf"
    title = "Notch tracker (OSC-ANF)"
    help = "Follows the strongest frequency in the cleaned pulse."
    uses = (AnfParams,)

    def __init__(self, info: StreamInfo, tuning: Tuning) -> None:
        super().__init__(info, tuning)
        self._params = tuning.get(AnfParams)
        self._opening: list[Floats] = []
        self._state = (0.0, 0.0, 0.0, 0.0)  # α, x(n-1), x(n-2), P
        self._rates: deque[float] = deque(maxlen=self._params.average_s)
        self._shares: deque[float] = deque(maxlen=self._params.average_s)

    def update(self, second: Second) -> Rate:
        samples = second.tracker_input
        if len(self._opening) < GUESS_S:
            self._opening.append(samples)
            if len(self._opening) < GUESS_S:
                return Rate(None, reason="starting")
            samples = np.concatenate(self._opening)
            # P starts at what a resonating oscillator reaches, or the first steps would be wild.
            power = float(np.mean(samples**2)) / (1 - self._params.beta) ** 2
            self._state = (_alpha(_strongest_bpm(samples)), 0.0, 0.0, power)
        self._track(samples)
        return Rate(fmean(self._rates), fmean(self._shares))

    def _track(self, samples: Floats) -> None:
        beta, mu = self._params.beta, self._params.step
        lowest, highest = _alpha(HIGHEST_BPM), _alpha(LOWEST_BPM)
        alpha, x1, x2, power = self._state
        angles = passed = 0.0
        for value in samples.tolist():
            x = alpha * (1 + beta) * x1 - beta * x2 + value
            power += mu * (x1 * x1 - power)
            alpha += mu * x1 * (x - 2 * alpha * x1 + x2) / (2 * power + TINY)
            alpha = min(max(alpha, lowest), highest)
            angles += math.acos(alpha)
            passed += ((1 - beta) / 2 * (x - x2)) ** 2  # the input's part inside the notch
            x1, x2 = x, x1
        self._state = (alpha, x1, x2, power)
        self._rates.append(60 * SLOW_RATE * angles / len(samples) / (2 * math.pi))
        self._shares.append(min(passed / (float(samples @ samples) + TINY), 1.0))
