"""Finds the lowest LED current that gives a good signal with room to spare."""

from collections.abc import Callable, Collection
from dataclasses import dataclass

import numpy as np

from pulsebench.bench.metrics import filled, measure
from pulsebench.bench.rig import Rig, capture_at, leds_restored
from pulsebench.errors import UserError
from pulsebench.progress import Progress, step_of
from pulsebench.samples import Floats

GOOD_SNR_DB = 22.0
LEAST_HEADROOM = 0.15  # of the ADC's range, for movement
_SHARES = (0.07, 0.13, 0.2, 0.3, 0.45, 0.67, 1.0)  # of the board's highest current
_MEASURE_S = 3.0
_STILL_G = 0.04  # RMS
_TRIES = 4


@dataclass(frozen=True)
class SweepPoint:
    """Amplitude and SNR are medians over the sensors."""

    current_ma: float
    amplitude: float
    snr_db: float
    has_headroom: bool


def calibrate(
    rig: Rig,
    progress: Progress,
    on_point: Callable[[SweepPoint], None],
    left_out: Collection[int] = (),
    good_snr_db: float = GOOD_SNR_DB,
) -> SweepPoint:
    """Sweep upwards and set the chosen current. If it fails or is cancelled, nothing changes."""
    info, led = rig.info, rig.info.led
    used = [index for index in range(info.channels) if index + 1 not in left_out]
    if led is None or not used:
        raise UserError("Calibration needs a board that takes LED commands, and a sensor in use.")
    currents = sorted({led.limit(share * led.max_ma) for share in _SHARES} - {0.0})
    points = []
    with leds_restored(rig) as restore:
        for index, current in enumerate(currents):
            table = _capture_still(rig, current, step_of(progress, index, len(currents)))
            figures = measure(table[:, used], info)
            points.append(
                SweepPoint(
                    current,
                    amplitude=float(np.median(figures.amplitude)),
                    snr_db=float(np.median(np.nan_to_num(figures.snr_db))),
                    # One sensor short of room is a fault of that sensor, not of the current.
                    has_headroom=int((figures.headroom < LEAST_HEADROOM).sum()) <= (len(used) > 2),
                )
            )
            on_point(points[-1])
            if np.median(figures.clipped) > 0:
                break  # more current can only be worse
        chosen = _choose(points, good_snr_db)
        rig.set_leds([chosen.current_ma])
        progress(1.0)
        restore.pop_all()
    return chosen


def _capture_still(rig: Rig, current_ma: float, progress: Progress) -> Floats:
    """Movement would pass for a strong pulse, so a capture that has any is taken again."""
    for _ in range(_TRIES):
        table = capture_at(rig, current_ma, _MEASURE_S, progress)
        acc = filled(table[:, rig.info.channels :])
        if np.sqrt(acc.var(axis=0).sum()) < _STILL_G:
            return table
    raise UserError("The board keeps moving; rest the arm on the table, and start again.")


def _choose(points: list[SweepPoint], good_snr_db: float) -> SweepPoint:
    roomy = [point for point in points if point.has_headroom]
    if not roomy:
        raise UserError(
            "The sensors are close to clipping at every current; shade them from ambient light."
        )
    for point in roomy:
        if point.snr_db >= good_snr_db:
            return point
    best = max(roomy, key=lambda point: point.snr_db)
    raise UserError(
        f"No current reached {good_snr_db:g} dB (the best was {best.snr_db:.0f} dB at "
        f"{best.current_ma:g} mA); wear the board snugly and keep still, or lower the target."
    )
