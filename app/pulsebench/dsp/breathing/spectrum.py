"""The rates that breathing is looked for at, and spectra over them."""

from functools import cache

import numpy as np

from pulsebench.dsp.filters import TINY
from pulsebench.dsp.results import WORK_RATE
from pulsebench.samples import Floats

WINDOW_S = 32
SHORTEST_S = 16  # of signal, before a source has a say
STEP = 0.5
FIRST_BIN = 8
RATES = STEP * np.arange(FIRST_BIN, 109)  # 4 to 54 a minute
SLOW_RATE = 10  # samples a second
DRIFT_KNEE = 16  # a minute: below this, drift and Mayer waves grow about as 1/f²
TAPER_MEAN = 0.76
BLUR = 0.6  # a minute: breaths are never quite regular


def bell(width: float) -> Floats:
    """(rates, rates): spreads what is at each rate over its neighbours."""
    spread = np.exp(-0.5 * ((RATES[:, None] - RATES) / width) ** 2)
    return np.asarray(spread / spread.sum(axis=1, keepdims=True))


_BLUR = bell(BLUR)


def prominence(power: Floats, rates: Floats = RATES) -> Floats:
    """(sources, rates) with the drift's slope taken out, and a mean of 1 where `rates` > 0."""
    rates = np.maximum(rates, 0)
    power = power * (rates * rates / (rates * rates + DRIFT_KNEE**2)) @ _BLUR
    return np.asarray(power * np.count_nonzero(rates) / (power.sum(axis=1, keepdims=True) + TINY))


def tapered(values: Floats, share: Floats) -> Floats:
    """(sources, n) without level and trend. `share` is each one's place in the window, 0 to 1."""
    taper = np.sqrt(np.sin(np.pi * share))  # mild, since the rate is the whole window's mean
    centred = share - share @ taper / taper.sum()
    level = values @ taper / taper.sum()
    trend = values @ (taper * centred) / (taper @ (centred * centred))
    return np.asarray((values - level[:, None] - trend[:, None] * centred) * taper)


class SlowSignal:
    """The last window of some signals, thinned out to SLOW_RATE."""

    def __init__(self, columns: int) -> None:
        self._rows = np.empty((columns, 0))

    @property
    def seconds(self) -> int:
        return self._rows.shape[1] // SLOW_RATE

    def add(self, second: Floats) -> None:
        """Take (WORK_RATE, columns)."""
        kept = self._rows[:, (1 - WINDOW_S) * SLOW_RATE :]
        self._rows = np.concatenate([kept, second.T @ _thinning()], axis=1)

    def clear(self) -> None:
        self._rows = self._rows[:, :0]

    def power(self) -> Floats:
        """(columns, bins) at every STEP from 0: about the square of a line's amplitude."""
        count = self._rows.shape[1]
        rows = tapered(self._rows, (np.arange(count) + 0.5) / count)
        lines = np.fft.rfft(rows, round(60 * SLOW_RATE / STEP))
        return np.asarray((lines.real**2 + lines.imag**2) * (2 / TAPER_MEAN / count) ** 2)


@cache
def _thinning() -> Floats:
    run = WORK_RATE // SLOW_RATE
    return np.repeat(np.eye(SLOW_RATE), run, axis=0) / run
