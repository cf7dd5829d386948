"""How strongly one window speaks for each heart rate."""

import numpy as np
from numpy.typing import NDArray

from pulsebench.dsp.heart.auto.repeats import repeat_support
from pulsebench.dsp.heart.auto.signature import Joined
from pulsebench.dsp.heart.auto.spectrum import BPM, HEART, HEART_BPM, SLOWEST_BPM, floor
from pulsebench.samples import Floats

# Most of an artefact fits the signature, so the little that does not is counted many times over:
# all the more when no accelerometer has taken out the bulk of it.
MISFIT_WEIGHT, MISFIT_WEIGHT_ALONE = 3, 10
RIPPLE = 0.05  # of the mean power, at 100 bpm: smaller peaks are side lobes, even in clean signal
CEILING = 6  # a line that movement may have made scores at most this over its suspicion
CHANCE = 2.5  # noise often scores this much
OVERTONE_CHANCE = 0.5  # lower, so that a missing overtone speaks against a rate

# The weights of the cues in the log-likelihood.
OWN_WEIGHT = 0.85
OVERTONE_WEIGHT = 0.6
BETWEEN_WEIGHT = 1.4
UNCANCELLED_WEIGHT = 0.17
SWING_WEIGHT = 2
REST_BPM, EFFORT_BPM = 85, 125  # the usual rates with no effort and with full effort
REST_PULL, EFFORT_PULL = 0.2, 0.9  # towards them. Any clear line is stronger

_TILT = (np.maximum(BPM, SLOWEST_BPM) / 100) ** 2  # as the emphasis tilted the signal
_LOG_BPM = np.log(HEART_BPM)


def line_scores(joined: Joined, suspicion: Floats, has_acc: bool) -> Floats:
    """(BPM,): the power that may be the pulse's, over all that noise and movement explain."""
    noise = joined.floor * (1 + suspicion) + RIPPLE * _TILT
    weight = MISFIT_WEIGHT if has_acc else MISFIT_WEIGHT_ALONE
    noise += weight * np.maximum(joined.misfit - floor(joined.misfit), 0)
    return np.asarray(joined.power / (noise + suspicion * joined.power / CEILING))


def overtone(scores: Floats, bins: int | NDArray[np.int_]) -> Floats:
    """The score at twice the rate. It is held near the rate's own, or half a true rate gains."""
    return np.asarray(np.minimum(scores[2 * bins], scores[bins] + CHANCE))


def likelihood(
    joined: Joined, scores: Floats, uncancelled: Floats, suspicion: Floats, effort: float
) -> Floats:
    """(HEART,). `uncancelled` is the power spectrum before motion cancelling."""
    # Lines half-way to both neighbouring harmonics show that this one is itself an overtone.
    between = np.minimum(scores[HEART // 2], scores[(3 * HEART + 1) // 2])
    unusual = _LOG_BPM - np.log(REST_BPM + effort * (EFFORT_BPM - REST_BPM))
    # Cancelling also removes a pulse that keeps time with the steps, so a line counts a little
    # even if it was cancelled: unless it is far too slow for the effort, as the arm's swing is.
    cancelled = np.log1p((uncancelled / floor(uncancelled))[HEART])
    cancelled *= np.exp(-SWING_WEIGHT * suspicion[HEART] * np.minimum(unusual, 0) ** 2)
    support = (
        OWN_WEIGHT * np.log(CHANCE + scores[HEART])
        + OVERTONE_WEIGHT * np.log(OVERTONE_CHANCE + overtone(scores, HEART))
        - BETWEEN_WEIGHT * np.log(CHANCE + between)
        + repeat_support(joined, suspicion)
        + UNCANCELLED_WEIGHT * cancelled
        - (REST_PULL + effort * EFFORT_PULL) * unusual**2
    )
    return np.asarray(np.exp(support))
