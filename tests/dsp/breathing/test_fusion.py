from dataclasses import replace

import numpy as np
import pytest

from pulsebench.dsp.pipeline import Pipeline
from pulsebench.samples import Block
from tests.dsp.breathing.helpers import modulated, sine
from tests.dsp.helpers import breathing_rates, by_intervals, run, run_bare, simulated


@pytest.mark.parametrize("board", ["ac", "dc"])
@pytest.mark.parametrize(
    ("hr_bpm", "rr_brpm"),
    [(60, 5), (45, 14), (130, 12), (60, 28), (160, 40), (120, 50), (60, 40), (80, 50)],
)
def test_from_5_to_50_a_minute_even_past_half_the_heart_rate(board, hr_bpm, rr_brpm):
    wearer = simulated(50, board=board, channels=3, hr_bpm=hr_bpm, rr_brpm=rr_brpm, seed=rr_brpm)
    info, block = replace(wearer.info, has_acc=False), Block(0, wearer.block.ppg)
    rates = breathing_rates(Pipeline(info, by_intervals()).process(block))
    np.testing.assert_allclose(rates[39:], wearer.truth.rr_brpm[39:], atol=1)


@pytest.mark.parametrize("kind", ["amplitude", "interval", "baseline"])
def test_any_one_modulation_is_enough(kind):
    rates = breathing_rates(run_bare(modulated(50, **{kind: [sine(17, 0.06)]})))
    np.testing.assert_allclose(rates[35:], 17, atol=0.6)


@pytest.mark.parametrize("rate", [12, 15, 18, 24])
def test_mayer_waves_larger_than_the_breathing_are_not_shown(rate):
    ppg = modulated(
        90,
        amplitude=[sine(6, 0.04), sine(rate, 0.06)],
        interval=[sine(6, 0.05), sine(rate, 0.03)],
        baseline=[sine(6, 0.15), sine(rate, 0.1)],
    )
    np.testing.assert_allclose(breathing_rates(run_bare(ppg))[35:], rate, atol=1)


def test_a_pulse_with_no_breathing_in_it_is_mostly_a_dash():
    assert np.isnan(breathing_rates(run_bare(modulated(300)))[32:]).mean() > 0.8


def test_sources_that_disagree_give_a_dash():
    ppg = modulated(60, amplitude=[sine(16, 0.1)], baseline=[sine(25, 0.05)])
    assert {reading.rr.reason for reading in run_bare(ppg).readings[40:]} == {"sources disagree"}


def test_a_change_of_rate_is_followed_soon_after_the_window_has_passed():
    ppg = np.concatenate([modulated(50, baseline=[sine(rate, 0.1)]) for rate in (12, 27)])
    rates = breathing_rates(run_bare(ppg))
    assert not (abs(rates[82:] - 27) > 1).any()
    np.testing.assert_allclose(rates[91:], 27, atol=1)


def test_the_accelerometer_gives_what_the_pulse_lacks():
    wearer = simulated(45, channels=1, rr_brpm=21)
    rates = breathing_rates(run(wearer, ppg=2000 - 50 * modulated(45)[:, None]))
    np.testing.assert_allclose(rates[32:], wearer.truth.rr_brpm[32:], atol=1)


@pytest.mark.parametrize("board", ["ac", "dc"])
def test_movement_gives_a_dash_and_rest_brings_the_rate_back(board):
    wearer = simulated(110, (("rest", 40), ("walk", 25), ("rest", 45)), board=board)
    output = run(wearer)
    assert {reading.rr.reason for reading in output.readings[45:65]} == {"moving"}
    for span in (slice(30, 40), slice(100, 110)):
        np.testing.assert_allclose(
            breathing_rates(output)[span], wearer.truth.rr_brpm[span], atol=1
        )


@pytest.mark.parametrize("scenario", ["desk", "off-wrist"])
def test_a_board_on_nobody_does_not_breathe(scenario):
    assert np.isnan(breathing_rates(run(simulated(60, scenario, channels=3)))).all()
