"""How strongly one window speaks for each heart rate."""

import numpy as np

from pulsebench.dsp.heart.auto.signature import Joined
from pulsebench.dsp.heart.auto.spectrum import BPM, HEART, HEART_BPM, SLOWEST_BPM, floor
from pulsebench.samples import Floats

MISFIT_WEIGHT = 10  # most of an artefact fits the signature, and only a little gives it away
RIPPLE = 0.05  # of the mean power, at 100 bpm: smaller peaks are side lobes, even in clean signal
CEILING = 10  # a line that movement may have made scores at most this over its suspicion
CHANCE = 2.5  # noise often scores this much
OVERTONE_CHANCE = 0.5
OVERTONE_WEIGHT = 0.7
BETWEEN_WEIGHT = 1.5
UNCANCELLED_WEIGHT = 0.2
TEMPER = 0.85
REST_BPM, EFFORT_BPM = 85, 125
REST_PULL, EFFORT_PULL = 0.05, 1.1

_TILT = (np.maximum(BPM, SLOWEST_BPM) / 100) ** 2  # as the emphasis tilted the signal
_LOG_BPM = np.log(HEART_BPM)


def line_scores(joined: Joined, suspicion: Floats) -> Floats:
    """(BPM,): the power that may be the pulse's, over all that noise and movement explain."""
    noise = joined.floor * (1 + suspicion) + RIPPLE * _TILT
    noise += MISFIT_WEIGHT * np.maximum(joined.misfit - floor(joined.misfit), 0)
    return np.asarray(joined.power / (noise + suspicion * joined.power / CEILING))


def likelihood(scores: Floats, uncancelled: Floats, effort: float) -> Floats:
    """(HEART,), from the scores and from the power spectrum before motion cancelling."""
    support = _harmonic_support(scores) + _expectation(effort)
    # Cancelling also removes a pulse that keeps time with the stride.
    support += UNCANCELLED_WEIGHT * np.log1p(uncancelled / floor(uncancelled))[HEART]
    return np.asarray(np.exp(TEMPER * support))


def _harmonic_support(scores: Floats) -> Floats:
    """The log-likelihood of each rate, from the lines at it and around its harmonics."""
    own = scores[HEART]
    # An overtone counts little more than the rate's own line, or half the true rate gains by it.
    overtone = np.minimum(scores[2 * HEART], own + CHANCE)
    # Lines half-way to both neighbouring harmonics show that this one is itself an overtone.
    between = np.minimum(scores[HEART // 2], scores[(3 * HEART + 1) // 2])
    return np.asarray(
        np.log(CHANCE + own)
        + OVERTONE_WEIGHT * np.log(OVERTONE_CHANCE + overtone)
        - BETWEEN_WEIGHT * np.log(CHANCE + between)
    )


def _expectation(effort: float) -> Floats:
    """A slight pull towards the rates that are usual at this effort. Any clear line beats it."""
    usual = REST_BPM + effort * (EFFORT_BPM - REST_BPM)
    return np.asarray(-(REST_PULL + effort * EFFORT_PULL) * (_LOG_BPM - np.log(usual)) ** 2)
