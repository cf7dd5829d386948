"""Normalised least-mean-squares motion cancelling, in full and by signs (Baek and Cho, 2018)."""

import numpy as np
import scipy

from pulsebench.dsp.motion.base import Canceller, lagged
from pulsebench.samples import Floats
from pulsebench.settings.parameters import Params, number, option
from pulsebench.settings.tuning import Tuning

# A smaller reference than this slows learning: it makes little artefact, and holds the heartbeat.
QUIET_G = 0.3
QUIET_SHARE = 1.0  # the same for discarded components, as a share of the pulse

_TAPS_HELP = "The filter sees this many past samples of each axis, 25 to a second."
_STEP_HELP = "A larger step follows a change of movement sooner, and takes more of the pulse away."


class NlmsParams(Params):
    table = "nlms"
    title = "NLMS"
    step: float = number(0.05, 0.001, 1, title="Step size", step=0.005, help=_STEP_HELP)
    taps: int = number(25, 1, 100, title="Taps", step=1, help=_TAPS_HELP)


class SignNlmsParams(Params):
    table = "sign_nlms"
    title = "Sign NLMS"
    step: float = number(0.04, 0.001, 1, title="Step size", step=0.005, help=_STEP_HELP)
    taps: int = number(25, 1, 100, title="Taps", step=1, help=_TAPS_HELP)
    signed_residual: bool = option(
        True,
        title="Predict from signs",
        help="Predict the motion from the reference's signs, as published, not from its values.",
    )


class _Adaptive(Canceller):
    def _start(self, taps: int, axes: int) -> None:
        self._past = np.zeros((taps - 1, axes))
        self._weights = np.zeros(taps * axes)

    def _regressors(self, reference: Floats) -> Floats:
        """(n, taps * axes)"""
        rows = np.concatenate([self._past, reference])
        self._past = rows[len(reference) :]
        return lagged(np.ascontiguousarray(rows), len(self._past) + 1)


class Nlms(_Adaptive):
    key = "nlms"
    title = "NLMS"
    help = "Learns how movement shows in the pulse, and subtracts it."
    uses = (NlmsParams,)

    def __init__(self, tuning: Tuning, start: int, axes: int, from_acc: bool) -> None:
        super().__init__(tuning, start, axes, from_acc)
        params = tuning.get(NlmsParams)
        self._start(params.taps, axes)
        self._step = params.step
        self._epsilon = len(self._weights) * (QUIET_G if from_acc else QUIET_SHARE) ** 2

    def cancel(self, pulse: Floats, reference: Floats) -> tuple[Floats, Floats]:
        # Straight to BLAS: NumPy's overhead would be most of the cost of a sample.
        dot, add = scipy.linalg.blas.ddot, scipy.linalg.blas.daxpy
        weights, errors = self._weights, []
        for wanted, u in zip(pulse.tolist(), self._regressors(reference), strict=True):
            error = wanted - dot(u, weights)
            weights = add(u, weights, len(u), self._step * error / (dot(u, u) + self._epsilon))
            errors.append(error)
        self._weights = weights
        residual = np.array(errors)
        return residual, residual


class SignNlms(_Adaptive):
    key = "sign-nlms"
    title = "Sign NLMS"
    help = "NLMS on signs alone, with a third of the multiplications."
    uses = (SignNlmsParams,)

    def __init__(self, tuning: Tuning, start: int, axes: int, from_acc: bool) -> None:
        super().__init__(tuning, start, axes, from_acc)
        self._params = tuning.get(SignNlmsParams)
        self._start(self._params.taps, axes)

    def cancel(self, pulse: Floats, reference: Floats) -> tuple[Floats, Floats]:
        dot, add = scipy.linalg.blas.ddot, scipy.linalg.blas.daxpy
        values = self._regressors(reference)
        signs = np.sign(values)
        predictors = signs if self._params.signed_residual else values
        steps = self._params.step / np.maximum(np.count_nonzero(signs, axis=1), 1)
        weights, errors = self._weights, []
        rows = zip(pulse.tolist(), predictors, signs, steps.tolist(), strict=True)
        for wanted, predictor, u, step in rows:
            error = wanted - dot(predictor, weights)
            weights = add(u, weights, len(u), step * ((error > 0) - (error < 0)))
            errors.append(error)
        self._weights = weights
        residual = np.array(errors)
        return residual, np.sign(residual)
