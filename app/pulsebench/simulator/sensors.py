"""The virtual board's LEDs, amplifiers and converters."""

from collections.abc import Sequence
from typing import Literal

import numpy as np
import scipy

from pulsebench.samples import Floats, LedRange, StreamInfo
from pulsebench.simulator.faults import Fault

Model = Literal["ac", "dc"]
"""ac: band-passed in hardware, no accelerometer, one LED current. dc: the opposite of each."""

DEFAULT_LED_MA = 4.0
ACC_BITS = 12
ACC_COUNTS_PER_G = 512
_ADC_BITS = 12
_COUNTS_PER_MA = 330.0
_DARK_COUNTS = 40.0
_AC_BAND_HZ = (0.5, 10.0)
_AC_GAIN = -24.0  # an inverting stage, so beats point up
_ACC_NOISE_G = 0.0015


def describe_model(model: Model, rate_hz: float, channels: int) -> StreamInfo:
    return StreamInfo(
        rate_hz=rate_hz,
        channels=channels,
        has_acc=model == "dc",
        name=f"Virtual {model.upper()} board",
        firmware="simulator",
        adc_bits=_ADC_BITS,
        coupling=model,
        led=LedRange(max_ma=15.0, step_ma=0.1, per_channel=model == "dc"),
        simulated=True,
    )


class Sensors:
    """Turns light and movement into counts. The result does not depend on block sizes."""

    def __init__(self, info: StreamInfo, seed: int, faults: Sequence[Fault] = ()) -> None:
        self._info = info
        self._faults = faults
        self._rng = np.random.default_rng([seed, 1])
        self._gain = _COUNTS_PER_MA * self._rng.uniform(0.82, 1.18, info.channels)
        self._noise = self._rng.uniform(0.7, 1.6, info.channels)
        self._sample = 0
        self._filter: tuple[Floats, Floats] | None = None
        self.currents_ma: tuple[float, ...] = (DEFAULT_LED_MA,) * info.channels
        for name, gain in (("dead-channel", 0), ("clipped-channel", 8), ("gain-mismatch", 1 / 3)):
            self._gain[self._with(name)] *= gain
        self._noise[self._with("noisy-channel")] = 14

    def _with(self, fault: str) -> list[int]:
        return [f.sensor - 1 for f in self._faults if f.name == fault]

    def read(self, reflectance: Floats, acc: Floats) -> tuple[Floats, Floats | None]:
        """PPG in counts, and acceleration in g where the board has an accelerometer."""
        channels = self._info.channels
        noise = self._rng.standard_normal((len(acc), 2 * channels + 3))
        current = np.array(self.currents_ma)
        current[self._with("stuck-led")] = DEFAULT_LED_MA
        light = self._gain * current * reflectance
        # Shot noise grows with the root of the light, so more current gives a better signal.
        level = light + self._noise * np.sqrt(1 + light / 1000) * noise[:, :channels]
        level = _DARK_COUNTS + level if self._info.coupling == "dc" else self._band_pass(level)
        counts = self._convert(level, noise[:, channels:-3])
        if not self._info.has_acc:
            return counts, None
        acc = acc * (0.75 if self._with("acc-scale") else 1) + _ACC_NOISE_G * noise[:, -3:]
        top = 2 ** (ACC_BITS - 1)
        return counts, np.rint(acc * ACC_COUNTS_PER_G).clip(-top, top - 1) / ACC_COUNTS_PER_G

    def _band_pass(self, level: Floats) -> Floats:
        if self._filter is None:
            rate = self._info.rate_hz
            band = (_AC_BAND_HZ[0], min(_AC_BAND_HZ[1], 0.4 * rate))
            sos = scipy.signal.butter(1, band, "bandpass", fs=rate, output="sos")
            self._filter = sos, scipy.signal.sosfilt_zi(sos)[:, :, None] * level[0]
        sos, state = self._filter
        passed, state = scipy.signal.sosfilt(sos, level, axis=0, zi=state)
        self._filter = sos, state
        return np.asarray(2 ** (_ADC_BITS - 1) + _AC_GAIN * passed)

    def _convert(self, level: Floats, noise: Floats) -> Floats:
        time_s = (self._sample + np.arange(len(level))) / self._info.rate_hz
        self._sample += len(level)
        hum = 60 if self._info.coupling == "ac" else 8
        level[:, self._with("mains")] += hum * np.sin(2 * np.pi * 60 * time_s + 1)[:, None]
        for sensor in self._with("shorted-neighbours"):
            pair = [sensor, sensor + 1 if sensor + 1 < self._info.channels else sensor - 1]
            level[:, pair] = level[:, pair].mean(axis=1, keepdims=True)
        counts = np.rint(level + 0.15 * noise).clip(0, 2**_ADC_BITS - 1).astype(np.int64)
        counts[:, self._with("stuck-bit")] |= 1 << 3
        counts[:, self._with("stuck-channel")] = 1365
        return counts.astype(np.float64)
