"""How the virtual wearer's arm and fingers move, and what that does to each sensor."""

import numpy as np

from pulsebench.samples import Floats
from pulsebench.simulator.scenarios import Activity
from pulsebench.simulator.wobble import Wobble

_HARMONICS = np.arange(1, 5)  # of the stride: the arm swings once a stride, the feet land twice
_SWING = np.array([[0.8, 0.5, 0.12, 0.08], [0.35, 0.9, 0.1, 0.2], [0.3, 0.3, 0.1, 0.1]])
_TAPS_PER_S = 2.3


class Movement:
    def __init__(self, rng: np.random.Generator, channels: int) -> None:
        self._stride = rng.uniform()
        self._swing_phase = rng.uniform(0, 2 * np.pi, _SWING.shape)
        self._lag_s = rng.uniform(0.04, 0.16, (3, 1))  # tissue follows each axis a little late
        self._sway = Wobble(rng, 0.02, 0.2, columns=5)  # cadence, vigour, grip, tap rate and force
        self._jolts = Wobble(rng, 0.4, 8, columns=3)
        self._slip = Wobble(rng, 0.3, 3.5, columns=2)
        self._local = Wobble(rng, 0.5, 5, columns=channels)
        # The board presses evenly and also rocks, so one side gains what the other loses.
        side = int(np.ceil(np.sqrt(channels)))
        place = np.stack(np.divmod(np.arange(channels), side)) / max(side - 1, 1) * 2 - 1
        even = rng.choice([-1, 1], (5, 1)) * rng.uniform(0.15, 0.4, (5, 1))
        self._reach = even + rng.normal(0, 0.3, (5, 2)) @ place + rng.normal(0, 0.12, (5, channels))
        tendon = rng.choice([-1, 1]) * np.array([[0.3], [0.9]])
        self._tap_reach = np.exp(-0.6 * ((place - tendon) ** 2).sum(axis=0)) - 0.2

    def advance(self, time_s: Floats, before: Activity, now: Activity) -> tuple[Floats, Floats]:
        """Acceleration (n, 3) in g, and artefact (n, channels) in pulse heights, for one second.

        The second blends from one activity to the other.
        """
        part = (time_s % 1)[:, None]

        def blend(old: float, new: float) -> Floats:
            return old + (new - old) * part

        sway = self._sway(time_s)
        stride_hz = now.steps_per_s / 2 * (1 + 0.012 * float(sway[0, 0]))
        stride = self._stride + stride_hz * part[:, :, None]
        self._stride += stride_hz
        vigour = 1 + 0.12 * sway[:, 1:2]

        def swing(at: Floats) -> Floats:
            waves = _SWING * np.sin(2 * np.pi * _HARMONICS * at + self._swing_phase)
            return np.asarray(vigour * waves.sum(axis=2))

        acc = blend(before.swing_g, now.swing_g) * (swing(stride) + 0.08 * self._jolts(time_s))
        # The strap's grip wanders and the board slips: the accelerometer explains neither.
        felt = swing(stride - stride_hz * self._lag_s) * (1 + 0.15 * sway[:, 2:3])
        sources = np.hstack([felt, 0.22 * self._slip(time_s)])
        light = sources @ self._reach + 0.05 * self._local(time_s)
        tap = _TAPS_PER_S * time_s[:, None] + 0.5 * sway[:, 3:4]
        taps = (np.exp(2.5 * (np.cos(2 * np.pi * tap) - 1)) - 0.27) * (1 + 0.2 * sway[:, 4:5])
        return acc, (
            blend(before.artefact, now.artefact) * light
            + blend(before.tapping, now.tapping) * taps * self._tap_reach
        )
