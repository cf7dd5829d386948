"""The stages in order, on an unbroken stream at the work rate."""

import math
from collections import Counter, deque
from typing import Literal, cast

import numpy as np

from pulsebench.dsp.beats.base import BeatFinder
from pulsebench.dsp.breathing.wave import BreathingWave
from pulsebench.dsp.combine.base import LONGEST_WINDOW_S, BandParams, ChannelParams
from pulsebench.dsp.combine.mixer import Mixer
from pulsebench.dsp.filters import BandPass, Recent
from pulsebench.dsp.gate import WINDOW_S, PulseGate
from pulsebench.dsp.health import ChannelHealth, repetition
from pulsebench.dsp.motion.base import DECIMATION, SLOW_RATE, Canceller, NoCancelling
from pulsebench.dsp.rate_method import Second
from pulsebench.dsp.rates import RateStage, differs
from pulsebench.dsp.results import WORK_RATE, Beat, ChannelState, Output, Reading
from pulsebench.dsp.shape import SPAN_S, Polarity, PulseHeight
from pulsebench.dsp.variability import VariabilityMeter
from pulsebench.samples import Floats, StreamInfo
from pulsebench.settings.tuning import Tuning

REPLAY_S = 40  # a newly chosen rate method is given this much of the past
STILL_G = 0.02  # RMS movement within a second
MOVING_G = 0.03  # the same, from which movement may bury the pulse
MOVING_TRUST = 0.05  # in the pulse's shape, during such movement
STALE_S = 5  # after this long with no pulse, what the rate methods believe is dropped


class _OpenSecond:
    """The second that is being filled."""

    def __init__(self, info: StreamInfo) -> None:
        self.table = np.zeros((WORK_RATE, len(info.column_names)))
        self.seen = self.table + np.nan
        self.channels = np.zeros((WORK_RATE, info.channels))
        self.mixed = np.empty(0)  # (WORK_RATE, 1 + discarded), before any turning over
        self.pulse = np.zeros(WORK_RATE)
        self.cleaned = np.zeros(WORK_RATE)
        self.tracker_input = np.zeros(SLOW_RATE)
        self.beats: list[Beat] = []


class Chain:
    """Waves and beats are made as samples come; what steers them is decided at whole seconds."""

    def __init__(self, info: StreamInfo, tuning: Tuning, start: int, dark: list[bool]) -> None:
        self._info, self._tuning = info, tuning
        self._start = start
        self.index = start  # of the next sample
        self.dark = dark  # for each channel, whether its LED is off
        self._open = _OpenSecond(info)
        self._recent: deque[Second] = deque(maxlen=REPLAY_S)
        self._channels = Recent(LONGEST_WINDOW_S, info.channels)
        self._combined = Recent(SPAN_S)
        self._raw = Recent(WINDOW_S, info.channels)
        self._usable = np.array([not fault for fault in self._excluded()], dtype=bool)

        self._band = self._new_band()
        self._health = ChannelHealth(info)
        self._mixer = Mixer(self._usable, tuning)
        self._gate = PulseGate()
        self._shut_s = 0
        self._height = PulseHeight()
        # More blood reflects less light, so a board that keeps the DC level shows beats as dips.
        self._polarity = Polarity(inverted=info.coupling == "dc")
        self._inverted = self._wants_inverted()
        self._canceller = self._new_canceller()
        self._finder = self._new_finder()
        self._breathing_wave = BreathingWave()
        self._variability = VariabilityMeter()
        self._heart = RateStage("heart_rate", info, tuning)
        self._breathing = RateStage("breathing", info, tuning)

    def configure(self, tuning: Tuning) -> None:
        old, self._tuning = self._tuning, tuning
        if tuning.get(BandParams) != old.get(BandParams):
            self._band = self._new_band()
        if differs("combine", tuning, old):
            self._mixer.configure(tuning)
        if differs("motion", tuning, old):
            self._canceller = self._new_canceller()
        if tuning.methods["beats"] is old.methods["beats"]:
            self._finder.configure(tuning)
        else:
            self._finder = self._new_finder()
        self._heart.configure(tuning)
        self._breathing.configure(tuning)

    def process(self, table: Floats, seen: Floats) -> Output:
        """Take (n, columns), bridged and as read, that do not run past a whole second."""
        start, now, count = self.index, self._open, self._info.channels
        part = slice(start % WORK_RATE, start % WORK_RATE + len(table))
        self.index += len(table)
        now.table[part], now.seen[part] = table, seen
        if start == self._start:
            now.table[: part.start] = table[0]  # after a gap, a second may be joined part way
        if count:
            now.channels[part] = self._band(table[:, :count])
        now.mixed = self._mixer.mix(now.channels)
        mixed = now.mixed[part]
        reference = table[:, count:] if self._info.has_acc else mixed[:, 1:]
        cleaned, tracked = self._canceller.process(mixed[:, 0], reference)
        first = -(-part.start // DECIMATION)
        now.tracker_input[first : first + len(tracked)] = tracked

        sign = -1 if self._inverted else 1
        now.pulse[part], now.cleaned[part] = sign * mixed[:, 0], sign * cleaned
        hole = np.where(np.isfinite(seen[:, :count]) @ self._usable, 0, np.nan)
        pulse = now.pulse[part] + hole
        height = self._height.value if self._gate.open else 0.0
        beats = tuple(self._finder.process(pulse, start, height))
        now.beats += [beat for beat in beats if not beat.rejected]
        breathing = self._breathing_wave.process(table[:, :count]) + hole
        readings = (self._close_second(),) if part.stop == WORK_RATE else ()
        return Output(start, pulse, now.cleaned[part] + hole, breathing, None, beats, readings)

    def _close_second(self) -> Reading:
        now, self._open = self._open, _OpenSecond(self._info)
        count = self._info.channels
        self._channels.add(now.channels)
        self._combined.add(now.mixed[:, 0])
        faults = self._health.update(now.seen[:, :count], self._channels, self._excluded())
        self._usable = np.array([not fault for fault in faults], dtype=bool)
        self._mixer.update(self._channels, self._usable)
        acc = now.table[:, count:] if self._info.has_acc else None
        movement_g = 0.0 if acc is None else _spread(acc)
        self._raw.add(now.table[:, :count])
        self._look_for_pulse(movement_g > MOVING_G)
        no_pulse = self._gate.reason if self._usable.any() else _why_unusable(faults)

        second = Second(
            end_s=self.index // WORK_RATE,
            raw=now.table[:, :count],
            channels=now.channels,
            usable=self._usable,
            acc=acc,
            pulse=now.pulse,
            cleaned=now.cleaned,
            tracker_input=now.tracker_input,
            discarded=now.mixed[:, 1:],
            beats=tuple(now.beats),
            missing=_share_missing(now.seen[:, : count or None]),
        )
        self._recent.append(second)
        qualities = repetition(self._channels.last(WINDOW_S), self._gate.period) * self._usable
        states = zip(qualities.tolist(), self._mixer.weights.tolist(), faults, strict=True)
        clean = self._gate.open and movement_g < MOVING_G
        return Reading(
            time_s=second.end_s,
            hr=self._heart.update(self._recent, no_pulse),
            rr=self._breathing.update(self._recent, no_pulse),
            hrv=self._variability.update(second, clean),
            channels=tuple(ChannelState(*state) for state in states),
            energy_ratios=self._mixer.energy_ratios,
            pulse_height=self._height.value,
            inverted=self._inverted,
            motion_reference=self._motion_reference(),
            still=acc is not None and movement_g < STILL_G,
        )

    def _look_for_pulse(self, moving: bool) -> None:
        gate = self._gate
        self._height.update(self._combined.last(SPAN_S))
        if self._usable.any():
            gate.update(self._raw.last(WINDOW_S) @ self._mixer.weights, moving)
        else:
            gate.shut()
        if gate.open and self._shut_s >= STALE_S:
            while len(self._recent) >= WINDOW_S:
                self._recent.popleft()
            self._heart.restart()
            self._breathing.restart()
        self._shut_s = 0 if gate.open else self._shut_s + 1

        if gate.reason != "no pulse" and self._usable.any():
            self._polarity.update(gate.skew, MOVING_TRUST if moving else 1.0)
        if self._inverted != self._wants_inverted():
            self._inverted = not self._inverted
            self._finder.restart()

    def _excluded(self) -> list[str]:
        left_out = self._tuning.get(ChannelParams).left_out
        return [
            "LED off" if dark else "left out" if number in left_out else ""
            for number, dark in enumerate(self.dark, 1)
        ]

    def _wants_inverted(self) -> bool:
        chosen = self._tuning.get(ChannelParams).polarity
        return self._polarity.inverted if chosen == "auto" else chosen == "inverted"

    def _motion_reference(self) -> Literal["accelerometer", "discarded components", "none"]:
        if isinstance(self._canceller, NoCancelling):
            return "none"
        return "accelerometer" if self._info.has_acc else "discarded components"

    def _new_band(self) -> BandPass:
        band = self._tuning.get(BandParams)
        return BandPass(band.low_hz, band.high_hz)

    def _new_canceller(self) -> Canceller:
        axes = 3 if self._info.has_acc else self._mixer.discarded
        kind = cast(type[Canceller], self._tuning.methods["motion"] if axes else NoCancelling)
        return kind(self._tuning, self.index, axes, self._info.has_acc)

    def _new_finder(self) -> BeatFinder:
        return cast(type[BeatFinder], self._tuning.methods["beats"])(self._tuning)


def _share_missing(seen: Floats) -> float:
    missing = np.isnan(seen)
    return float(missing.all(axis=1).mean()) if missing.any() else 0.0


def _spread(acc: Floats) -> float:
    offsets = (acc - acc.sum(axis=0) / len(acc)).ravel()
    return math.sqrt(offsets @ offsets / len(acc))


def _why_unusable(faults: list[str]) -> str:
    if not faults:
        return "no PPG channels"
    chosen = Counter(fault for fault in faults if fault != "left out")
    if not chosen:
        return "all channels left out"
    fault = chosen.most_common(1)[0][0]
    return {"LED off": "LEDs off", "no samples": "signal lost"}.get(fault, f"signal {fault}")
