"""The marks that breathing leaves on each beat of the PPG."""

from collections import deque
from statistics import median

import numpy as np

from pulsebench.dsp.breathing.spectrum import RATES, SHORTEST_S, WINDOW_S, tapered
from pulsebench.dsp.filters import TINY
from pulsebench.dsp.results import WORK_RATE, Beat
from pulsebench.samples import Floats

SOURCES = ("amplitude", "interval", "baseline", "foot", "crest")
MEMORY_S = 8  # beats may be reported this late
FOOT_S, CREST_S = (-0.14, -0.06), (0.04, 0.12)  # around the instant that a beat is timed by
OUTLIER = 3  # median deviations, at which a beat counts half
FEWEST_BEATS = 8


class Modulations:
    def __init__(self) -> None:
        self._sums = np.zeros(MEMORY_S * WORK_RATE + 1)  # the running sum of the PPG's level
        self._waiting: list[Beat] = []
        self._intervals: deque[float] = deque(maxlen=9)
        self._times = np.empty(0)
        self._values = np.empty((len(SOURCES), 0))
        # Beats come unevenly, so each brings its own row of the Fourier transform.
        self._turns = np.empty((0, 2 * len(RATES)))
        self.heart_bpm = 0.0

    @property
    def ready(self) -> bool:
        return len(self._times) >= FEWEST_BEATS and self._values[1].sum() >= SHORTEST_S

    def add(self, level: Floats, beats: list[Beat], end_s: int) -> None:
        """Take a second of the unfiltered PPG, and the beats that are fit for use."""
        self._sums = np.concatenate([self._sums[WORK_RATE:], self._sums[-1] + level.cumsum()])
        self._sums -= self._sums[0]
        beats, last_s = self._waiting + beats, end_s - CREST_S[1] - 1 / WORK_RATE
        self._waiting = [beat for beat in beats if beat.timed_s > last_s]
        for beat in beats:
            if beat.ibi_ms and end_s - MEMORY_S + 3 < beat.timed_s <= last_s:
                self._measure(beat.timed_s, beat.ibi_ms / 1000, end_s)
        old = self._times.searchsorted(end_s - WINDOW_S)
        self._times, self._turns = self._times[old:], self._turns[old:]
        self._values = self._values[:, old:]

    def _measure(self, time_s: float, interval: float, end_s: int) -> None:
        def sum_to(offset_s: float) -> float:
            whole, part = divmod((time_s + offset_s - end_s + MEMORY_S) * WORK_RATE, 1)
            before, after = self._sums[int(whole) : int(whole) + 2].tolist()
            return float(before + part * (after - before))

        def mean(start_s: float, stop_s: float) -> float:
            return (sum_to(stop_s) - sum_to(start_s)) / (stop_s - start_s)

        self._intervals.append(interval)
        period = median(self._intervals)  # a missed beat must not change what is averaged
        foot, crest = mean(*FOOT_S), mean(*CREST_S)
        values = [[crest - foot], [interval], [mean(-period, 0)], [foot], [crest]]
        angles = RATES * (2 * np.pi * time_s / 60)
        self._times = np.concatenate([self._times, [time_s]])
        self._values = np.concatenate([self._values, values], axis=1)
        self._turns = np.concatenate([self._turns, [np.exp(1j * angles).view(float)]])

    def power(self) -> Floats:
        """(sources, rates). Beats cannot tell a rate from the heart rate less that rate."""
        middle = len(self._times) // 2
        typical = np.sort(self._values)[:, middle]
        self.heart_bpm = 60 / float(typical[1])
        offsets = self._values - typical[:, None]
        sizes = np.abs(offsets)
        limit = OUTLIER * np.sort(sizes)[:, middle] + sizes.max(axis=1) * 1e-6 + TINY
        offsets /= limit[:, None]
        squares = offsets * offsets
        first_s, last_s = self._times[0] - 0.5, self._times[-1] + 0.5
        share = (self._times - first_s) / (last_s - first_s)
        parts = (tapered(offsets / (1 + squares * squares), share) @ self._turns) ** 2
        return np.asarray(parts[:, ::2] + parts[:, 1::2])
