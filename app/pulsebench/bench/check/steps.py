"""The board test's steps, and what they find."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from pulsebench.bench.check.evidence import Evidence
from pulsebench.bench.check.limits import Limits
from pulsebench.bench.metrics import NOISE_BAND_HZ, band, correlation, spectrum
from pulsebench.samples import Floats

_MAINS_HZ = (50, 60)
_MAINS_WIDTH_HZ = 1.0
_NO_LEDS = "the board takes no LED commands"
_NO_RANGE = "the board does not give its ADC's range"
_NO_PULSE = "this board shows light only through the pulse, and there is none"


class Skip(Exception):
    """This step cannot be done, for the reason given."""


@dataclass(frozen=True)
class Finding:
    step: str
    outcome: Literal["pass", "fail", "skipped"]
    detail: str  # what was measured, or why nothing was
    sensors: tuple[int, ...] = ()  # those at fault, counted from 1
    cause: str = ""


@dataclass
class Case:
    evidence: Evidence
    limits: Limits
    blamed: set[int] = field(default_factory=set)  # one fault must not fail every later step

    @property
    def open(self) -> list[int]:
        """The sensors that have passed so far."""
        sensors = [i for i in range(self.evidence.info.channels) if i not in self.blamed]
        if not sensors:
            raise Skip("no sensor is left to test")
        return sensors

    def over(self, values: Floats, limit: float) -> list[int]:
        return [i for i in self.open if values[i] > limit]

    @property
    def median_snr_db(self) -> float:
        return float(np.median(np.nan_to_num(self.evidence.figures.snr_db[self.open], nan=-10)))

    def need_light(self) -> None:
        if not self.evidence.by_level and self.median_snr_db < max(self.limits.pulse_snr_db, 3):
            raise Skip(_NO_PULSE)

    def relative(self, values: Floats) -> Floats:
        if len(self.open) < 3:
            raise Skip("it takes three working sensors to compare them")
        return values / (float(np.median(values[self.open])) or np.inf)


Verdict = tuple[str, bool | list[int]]
"""What was measured; and whether the board is at fault, or which sensors are."""


def sample_rate(case: Case) -> Verdict:
    measured, nominal = case.evidence.status.measured_rate_hz, case.evidence.info.rate_hz
    if not case.evidence.status.rate_is_declared:
        raise Skip("the board states no rate to compare with; give --rate")
    if measured is None:
        raise Skip("the stream was too short or too broken to time")
    error = 100 * (measured / nominal - 1)
    detail = f"{measured:.2f} Hz, {error:+z.2f} % from {nominal:g} Hz"
    return detail, abs(error) > case.limits.rate_error_percent


def sample_loss(case: Case) -> Verdict:
    evidence = case.evidence
    if not evidence.status.has_counter:
        raise Skip("the board sends no counter")
    tables = [t for t in (evidence.lit, evidence.half, evidence.dark) if t is not None]
    lost = np.isnan(np.vstack(tables)).all(axis=1)
    return f"{lost.sum()} of {lost.size} lost", bool(100 * lost.mean() > case.limits.loss_percent)


def clipped(case: Case) -> Verdict:
    if case.evidence.info.full_scale is None:
        raise Skip(_NO_RANGE)
    percent = 100 * case.evidence.figures.clipped
    return f"at most {percent.max():.1f} %", case.over(percent, case.limits.clipped_percent)


def stuck(case: Case) -> Verdict:
    swing = np.ptp(case.evidence.ppg(case.evidence.lit), axis=0)
    return f"least swing {swing[case.open].min():g}", [i for i in case.open if swing[i] == 0]


def pulse(case: Case) -> Verdict:
    snr_db = case.median_snr_db
    return f"median SNR {snr_db:.0f} dB", snr_db < case.limits.pulse_snr_db


def dead(case: Case) -> Verdict:
    case.need_light()
    share = case.relative(case.evidence.response)
    detail = f"the weakest gives {100 * share[case.open].min():z.0f} % of the median"
    return detail, case.over(-share, -case.limits.dead_share)


def stuck_bits(case: Case) -> Verdict:
    evidence = case.evidence
    if evidence.info.adc_bits is None:
        raise Skip(_NO_RANGE)
    ppg = evidence.lit[:, : evidence.info.channels]
    found, fewest = {}, evidence.info.adc_bits
    for sensor in case.open:
        counts = ppg[np.isfinite(ppg[:, sensor]), sensor].astype(np.int64)
        # A signal that sweeps twice a bit's weight has to change that bit.
        bits = max(int(np.ptp(np.percentile(counts, [1, 99]))).bit_length() - 1, 0)
        changed = int(np.bitwise_or.reduce(counts ^ counts[0]))
        fewest = min(fewest, bits)
        if fixed := [bit for bit in range(bits) if not changed >> bit & 1]:
            found[sensor] = fixed[0]
    if found:
        return ", ".join(f"bit {bit}" for bit in sorted(set(found.values()))), list(found)
    if fewest == 0:
        raise Skip("the signal is too small to exercise any bit")
    return f"bits 0 to {fewest - 1} change; the signal does not reach the others", False


def led_response(case: Case) -> Verdict:
    evidence = case.evidence
    if evidence.half is None or evidence.dark is None:
        raise Skip(_NO_LEDS)
    case.need_light()
    lit, half, dark = map(evidence.light, (evidence.lit, evidence.half, evidence.dark))
    if not evidence.by_level:  # what is left in the dark is noise, and not a floor
        dark = np.where(dark > 0.7 * lit, lit, 0)
    rise = lit - dark
    answers = np.abs(rise) > case.limits.dead_share * np.median(evidence.response[case.open])
    share = np.where(answers, (half - dark) / np.where(answers, rise, 1), 1)
    span = f"{share[case.open].min():.2f} to {share[case.open].max():.2f}"
    wrong = case.over(np.abs(share - evidence.half_share), case.limits.led_linearity)
    return f"half the current gives {span} of the signal", wrong


def mains(case: Case) -> Verdict:
    evidence, rate = case.evidence, case.evidence.info.rate_hz
    in_dark = evidence.dark is not None
    hz, power = spectrum(
        evidence.ppg(evidence.lit if evidence.dark is None else evidence.dark), rate
    )
    heights, tested = [], []
    for source_hz in _MAINS_HZ:
        alias = abs((source_hz + rate / 2) % rate - rate / 2)
        if alias >= (2 if in_dark else NOISE_BAND_HZ[0]):  # else it hides in the drift or the pulse
            away = np.abs(hz - alias)
            floor = np.median(power[away <= 6 * _MAINS_WIDTH_HZ], axis=0) + 1e-12
            heights.append(
                10 * np.log10(power[away <= _MAINS_WIDTH_HZ].max(axis=0) / floor + 1e-12)
            )
            tested.append(f"{source_hz} Hz")
    if not heights:
        raise Skip("at this sample rate mains cannot be told from the signal")
    height = np.max(heights, axis=0)
    detail = f"{' and '.join(tested)}: at most {height[case.open].max():.0f} dB over the noise"
    return detail, case.over(height, case.limits.mains_db)


def shorted(case: Case) -> Verdict:
    evidence, rate, sensors = case.evidence, case.evidence.info.rate_hz, case.open
    if len(sensors) < 3:
        raise Skip("it takes three working sensors to compare them")
    # Healthy sensors share the pulse, but not their noise.
    if evidence.dark is not None:
        noise = band(evidence.ppg(evidence.dark), rate, 2, rate)
    elif rate >= 4 * NOISE_BAND_HZ[0]:
        noise = band(evidence.ppg(evidence.lit), rate, 1.5 * NOISE_BAND_HZ[0], rate)
    else:
        raise Skip("the sample rate is too low to tell noise from the pulse")
    pairs = {
        (a, b): correlation(noise[:, a], noise[:, b]) for a in sensors for b in sensors if a < b
    }
    limit = np.median(list(pairs.values())) + case.limits.shorted_correlation
    joined = sorted({sensor for pair, r in pairs.items() if r > limit for sensor in pair})
    return f"noise correlates by at most {max(pairs.values()):.2f}", joined


def dark_noise(case: Case) -> Verdict:
    evidence, info, limits = case.evidence, case.evidence.info, case.limits
    if evidence.dark is None or info.full_scale is None:
        raise Skip(_NO_LEDS if evidence.dark is None else _NO_RANGE)
    rms = band(evidence.ppg(evidence.dark), info.rate_hz, 0.5, info.rate_hz).std(axis=0)
    percent = (
        limits.dark_noise_dc_percent if info.coupling == "dc" else limits.dark_noise_ac_percent
    )
    limit = percent / 100 * info.full_scale
    return f"at most {rms[case.open].max():.1f} counts RMS, of {limit:.1f}", case.over(rms, limit)


def gain(case: Case) -> Verdict:
    case.need_light()
    ratio = case.relative(case.evidence.response)
    limit = case.limits.gain_ratio_dc if case.evidence.by_level else case.limits.gain_ratio_ac
    detail = f"{ratio[case.open].min():.2f} to {ratio[case.open].max():.2f} of the median"
    return detail, [i for i in case.open if not 1 / limit <= ratio[i] <= limit]


def gravity(case: Case) -> Verdict:
    info = case.evidence.info
    if not info.has_acc:
        raise Skip("the board has no accelerometer")
    size = float(np.nanmedian(np.linalg.norm(case.evidence.lit[:, info.channels :], axis=1)))
    return f"{size:.3f} g", not abs(size - 1) <= case.limits.gravity_error_g


# In an order that puts each fault before the steps that it would also upset.
STEPS: tuple[tuple[str, Callable[[Case], Verdict], str], ...] = (
    ("Sample rate", sample_rate, "a wrong clock or timer reload, which biases every rate"),
    ("Sample loss", sample_loss, "a link that is too slow or noisy, or a full transmit buffer"),
    ("Clipping", clipped, "too much gain or LED current, or ambient light"),
    ("Stuck channel", stuck, "an ADC input that is not sampled, or is tied to a voltage"),
    ("Pulse", pulse, "the board is not on a wrist, or its LEDs do not light"),
    ("Dead channel", dead, "an open photodiode, LED or amplifier"),
    ("Stuck ADC bits", stuck_bits, "a fault in the ADC, or in the code that packs its result"),
    ("LED response", led_response, "an LED driver that ignores its setting, or saturates"),
    ("Mains pickup", mains, "poor shielding or grounding, or light from a lamp"),
    ("Shorted neighbours", shorted, "a solder bridge, or a multiplexer that settles too slowly"),
    ("Dark noise", dark_noise, "a noisy amplifier or supply, or a light leak"),
    ("Gain mismatch", gain, "a wrong feedback resistor, a weak LED or a dirty window"),
    ("Accelerometer", gravity, "a wrong range or scale, or a board that was moving"),
)


def judge(evidence: Evidence, limits: Limits) -> Iterable[Finding]:
    case = Case(evidence, limits)
    for title, step, cause in STEPS:
        try:
            detail, fault = step(case)
        except Skip as reason:
            yield Finding(title, "skipped", str(reason))
            continue
        sensors = fault if isinstance(fault, list) else []
        case.blamed.update(sensors)
        numbers = tuple(sensor + 1 for sensor in sensors)
        yield Finding(title, "fail" if fault else "pass", detail, numbers, cause if fault else "")
