"""Looks for the heart's rhythm in the rebuilt waves of one spell of stillness."""

import numpy as np

from pulsebench.dsp.bcg import candidates
from pulsebench.dsp.bcg.axes import AxisChoice
from pulsebench.dsp.bcg.body import BodySigns
from pulsebench.dsp.bcg.params import Axis, SearchParams
from pulsebench.dsp.bcg.tracker import Tracker
from pulsebench.samples import Floats

SHORTEST_S, WINDOW_S = 4, 7
STRENGTH_STEP = 0.25
CONVINCING = (18, 13, 6)
"""The lasting score that gives a quality of one half, by the number of signs of a body.

A real beat is often no clearer than the best rhythm that noise shows in an hour.
"""


class Search:
    def __init__(self, axis: Axis, params: SearchParams) -> None:
        self._params = params
        self._waves: list[Floats] = []
        self._tracker = Tracker()
        self._signs = BodySigns()
        self._strength = candidates.NOISE_SCORE
        self.choice = AxisChoice(axis)
        self.seconds = 0

    def update(self, acc: Floats, rebuilt: Floats) -> tuple[float, float]:
        """The rate and its quality, after one more second of (n, 3) and (n, axes)."""
        self.seconds += 1
        self._signs.add(acc)
        self._waves = [*self._waves[1 - WINDOW_S :], rebuilt[:: candidates.DECIMATION].T]
        if self.seconds < SHORTEST_S:
            return 0.0, 0.0
        waves = candidates.evened(np.concatenate(self._waves, axis=1))
        lines = candidates.spectra(waves)
        each = candidates.by_fft(candidates.relative_power(lines))
        peak = self._tracker.peak
        weights = self.choice.weigh(each.max(axis=1) if peak is None else each[:, peak])

        power = candidates.relative_power(weights @ lines)
        scores = candidates.by_fft(power)
        by_fft = self._params.candidates == "fft"
        bpm, probability = self._tracker.update(scores if by_fft else candidates.by_cepstrum(power))
        self._strength += STRENGTH_STEP * (float(scores[self._tracker.peak]) - self._strength)
        odds = (self._strength / CONVINCING[self._signs.count(waves)]) ** 3
        return bpm, min(probability, odds / (1 + odds))
