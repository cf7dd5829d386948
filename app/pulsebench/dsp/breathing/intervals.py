"""Respiration rate from the way that breathing speeds and slows the heart."""

from collections import deque

import numpy as np

from pulsebench.dsp.rate_method import RateMethod, Second
from pulsebench.dsp.results import Rate
from pulsebench.samples import StreamInfo
from pulsebench.settings.tuning import Tuning

WINDOW_S, SHORTEST_S = 32, 16
GRID_HZ = 4
POINTS = 1024
LOWEST, HIGHEST = 5, 50  # breaths a minute
PEAK_WIDTH = 3  # breaths a minute, on each side
LEAST_QUALITY = 0.5


class BreathingFromIntervals(RateMethod):
    key = "intervals"
    title = "From beat intervals"
    help = "Finds the rhythm at which the heart speeds up and slows down."

    def __init__(self, info: StreamInfo, tuning: Tuning) -> None:
        super().__init__(info, tuning)
        self._intervals: deque[tuple[float, float]] = deque()

    def update(self, second: Second) -> Rate:
        kept = self._intervals
        kept.extend((b.time_s, b.ibi_ms) for b in second.beats if b.kind == "peak" and b.ibi_ms)
        while kept and kept[0][0] < second.end_s - WINDOW_S:
            kept.popleft()
        if not kept or kept[-1][0] - kept[0][0] < SHORTEST_S:
            return Rate(None, reason="starting")
        times, intervals = np.array(kept).T
        even = np.interp(np.arange(times[0], times[-1], 1 / GRID_HZ), times, intervals)
        rates = 60 * np.fft.rfftfreq(POINTS, 1 / GRID_HZ)
        power = np.abs(np.fft.rfft((even - even.mean()) * np.hanning(len(even)), POINTS)) ** 2
        power *= (rates >= LOWEST) & (rates <= HIGHEST)
        rate = float(rates[power.argmax()])
        quality = float(power[abs(rates - rate) < PEAK_WIDTH].sum() / (power.sum() or 1))
        if quality < LEAST_QUALITY:
            return Rate(None, quality, "no clear breathing")
        return Rate(rate, quality)
