import numpy as np
import pytest

from tests.dsp.helpers import bumps, by_intervals, heart_rates, preset, run, run_bare, simulated


def tone(bpm):
    """A pulse whose rate is given for each second."""
    phase = 2 * np.pi * np.cumsum(np.repeat(bpm, 100)) / 6000
    return np.sin(phase) + 0.3 * np.sin(2 * phase)


@pytest.mark.parametrize("name", ["nlms-anf", "sign-anf"])
def test_the_notch_follows_a_rising_rate(name):
    bpm = np.linspace(70, 130, 60)
    last_eight = np.convolve(bpm, np.ones(8) / 8)[:60]
    rates = heart_rates(run_bare(tone(bpm), preset(name)))
    np.testing.assert_allclose(rates[9:], last_eight[9:], atol=2)


def test_the_notch_recovers_from_a_jump_sooner_than_it_would_drift():
    wave = tone([60] * 15 + [200] * 15)
    assert heart_rates(run_bare(wave, preset("nlms-anf")))[-5] == pytest.approx(200, abs=2)
    slow = {"step": 0.002, "least_quality": 0}
    last = [
        heart_rates(run_bare(wave, preset("nlms-anf", anf={**slow, "recover": recover})))[-1]
        for recover in (True, False)
    ]
    assert last[0] == pytest.approx(200, abs=2)
    assert last[1] < 150


@pytest.mark.parametrize("hr_bpm", [35, 220])
def test_intervals_give_the_extreme_rates(hr_bpm):
    wearer = simulated(30, hr_bpm=hr_bpm)
    np.testing.assert_allclose(heart_rates(run(wearer))[9:], wearer.truth.hr_bpm[9:], atol=1)


@pytest.mark.parametrize(("measuring_s", "expected"), [(5, 90), (20, 75)])
def test_the_measuring_time_sets_what_is_averaged(measuring_s, expected):
    tuning = preset("threshold-peaks-valleys", intervals={"measuring_s": measuring_s})
    rates = heart_rates(run_bare(tone([60] * 20 + [90] * 10), tuning))
    assert rates[-1] == pytest.approx(expected, abs=1.5)


def test_a_missed_beat_is_dropped_unless_that_is_turned_off():
    wave = bumps(20, np.delete(np.arange(0.5, 20, 0.75), 20), width_s=0.12)
    upright = by_intervals().with_values("channels", polarity="upright")
    assert heart_rates(run_bare(wave, upright))[-1] == pytest.approx(80, abs=1)
    assert heart_rates(run_bare(wave, upright.with_values("intervals", drop_odd=False)))[-1] < 74


def test_a_threshold_above_every_beat_gives_a_reason():
    tuning = by_intervals().with_values("thresholds", t2=5)
    assert run(simulated(11), tuning).readings[-1].hr.reason == "too few beats"
