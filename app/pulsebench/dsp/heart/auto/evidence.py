"""How strongly one window speaks for each heart rate."""

from dataclasses import dataclass

import numpy as np

from pulsebench.dsp.filters import TINY
from pulsebench.dsp.heart.auto.movement import Movement
from pulsebench.dsp.heart.auto.spectrum import BINS, PULSE_BAND, RATES, SLOWEST, Analyser, power
from pulsebench.dsp.heart.auto.window import levelled
from pulsebench.samples import Floats

TAPER = 0.15  # little, so that every second of the window counts about the same
DISAGREEMENT = 3.0  # weight, as noise, of the power that the channels do not share
RIPPLE = 0.05  # of the mean power, at 100 bpm: smaller peaks are side lobes, even in clean signal
CEILING = 10  # a line that movement may have made scores at most this over its suspicion
CHANCE = 2.0  # noise often scores this much
OVERTONE_CHANCE = 0.5
OVERTONE_WEIGHT = 0.5
UNDERTONE_WEIGHT = 1.5
UNCANCELLED_WEIGHT = 0.2
REST_BPM, EFFORT_BPM = 85, 125
REST_PULL, EFFORT_PULL = 0.05, 0.9

_RIPPLE = RIPPLE * (np.maximum(BINS, SLOWEST) / 100) ** 2  # tilted as the signal was
_LOG_RATES = np.log(RATES)


@dataclass(frozen=True, eq=False)
class Evidence:
    likelihood: Floats  # (RATES,)
    scores: Floats  # (BINS,) the power that can be the pulse's, over the noise
    pulse: Floats  # (LENGTH,) the cleaned channels together


class Judge:
    def __init__(self) -> None:
        self._analyser = Analyser(TAPER)
        self._movement = Movement()

    def weigh(self, ppg: Floats, cleaned: Floats, acc: Floats | None) -> Evidence:
        """The arguments are (signals, LENGTH). `cleaned` is `ppg` after motion cancelling."""
        analyser, movement = self._analyser, self._movement
        cleaned = levelled(cleaned)
        spectra = analyser.spectra(cleaned)
        powers = power(spectra)
        # Every channel gets the same say, so a loud one cannot shout down the rest.
        count = len(cleaned)
        weights = 1 / (count * np.sqrt(powers[:, PULSE_BAND].mean(axis=1) + TINY))
        shared = uncancelled = power(weights @ spectra)
        total = count * weights**2 @ powers
        if acc is not None:
            spectrum = analyser.spectra(weights @ levelled(ppg))
            movement.update(acc, spectrum)
            uncancelled = power(spectrum)

        # The pulse reaches all sensors at once and alike. Movement presses on them unevenly.
        noise = analyser.floor(total) * (1 + movement.suspicion) + _RIPPLE
        noise += DISAGREEMENT * (total - shared) + movement.suspicion * shared / CEILING
        scores = shared / noise

        support = _harmonic_support(scores) + _expectation(movement.effort)
        # Cancelling also removes a pulse that keeps time with the stride.
        support += UNCANCELLED_WEIGHT * np.log1p(uncancelled / analyser.floor(uncancelled))[RATES]
        return Evidence(np.exp(support - support.max()), scores, weights @ cleaned)


def _harmonic_support(scores: Floats) -> Floats:
    """The log-likelihood of each rate, from the lines at it and at its harmonics."""
    own = scores[RATES]
    # An overtone counts no more than the rate's own line, or half the true rate would gain by it.
    overtone = np.minimum(scores[2 * RATES], own + CHANCE)
    # Lines half-way to the neighbouring harmonics show that this is itself an overtone.
    between = np.minimum(scores[RATES // 2], scores[3 * RATES // 2])
    return np.asarray(
        np.log(CHANCE + own)
        + OVERTONE_WEIGHT * np.log(OVERTONE_CHANCE + overtone)
        - UNDERTONE_WEIGHT * np.log(CHANCE + between)
    )


def _expectation(effort: float) -> Floats:
    """A slight pull towards the rates that are usual at this effort. Any clear line beats it."""
    usual = REST_BPM + effort * (EFFORT_BPM - REST_BPM)
    return np.asarray(-(REST_PULL + effort * EFFORT_PULL) * (_LOG_RATES - np.log(usual)) ** 2)
