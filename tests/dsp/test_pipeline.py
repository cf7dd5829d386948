import pickle
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pulsebench.dsp.pipeline import Pipeline
from pulsebench.dsp.registry import STAGES
from pulsebench.samples import Block, StreamInfo
from pulsebench.settings.parameters import describe
from tests.dsp.helpers import (
    PUBLISHED,
    accepted,
    by_intervals,
    heart_rates,
    preset,
    run,
    run_bare,
    simulated,
)


def pieces(pipeline, block, cuts):
    edges = [block.start, *sorted(cuts), block.end]
    return [pipeline.process(block.cut(a, b)) for a, b in pairwise(edges)]


@settings(max_examples=15)
@given(
    name=st.sampled_from(("auto", *PUBLISHED)),
    combiner=st.sampled_from(("svd", "outlier-svd", "template")),
    rate_hz=st.sampled_from((25, 62.5, 100, 116.988)),
    board=st.sampled_from(("ac", "dc")),
    step=st.integers(3, 300),
    singles=st.integers(0, 250),
)
def test_how_input_is_cut_changes_nothing(name, combiner, rate_hz, board, step, singles):
    wearer = simulated(11, "walk", rate_hz=rate_hz, board=board)
    ppg = wearer.block.ppg.copy()
    ppg[40:130, 2], ppg[200], ppg[:3, 0] = np.nan, np.inf, np.nan
    block, tuning = replace(wearer.block, ppg=ppg), preset(name, methods={"combine": combiner})
    whole = Pipeline(wearer.info, tuning).process(block)
    cuts = [*range(0, block.end, step), *range(singles, singles + 9)]
    parts = pieces(Pipeline(wearer.info, tuning), block, cuts)
    for wave in ("pulse", "cleaned", "breathing"):
        joined = np.concatenate([getattr(part, wave) for part in parts])
        np.testing.assert_array_equal(joined, getattr(whole, wave))
    assert tuple(beat for part in parts for beat in part.beats) == whole.beats
    assert tuple(reading for part in parts for reading in part.readings) == whole.readings
    assert all(b.start == a.start + len(a.pulse) for a, b in pairwise(parts))


@pytest.mark.parametrize("rate_hz", [20, 28.3, 100, 125, 4000])
def test_any_rate_gives_a_row_for_each_second_from_earlier_samples_only(rate_hz):
    wearer = simulated(20, rate_hz=rate_hz, channels=2)
    output = run(wearer)
    assert [reading.time_s for reading in output.readings] == list(range(1, 21))
    np.testing.assert_allclose(heart_rates(output)[9:], wearer.truth.hr_bpm[9:], atol=1.5)
    early = wearer.block.cut(0, int(np.ceil(12 * rate_hz)))
    assert Pipeline(wearer.info, by_intervals()).process(early).readings == output.readings[:12]


def test_waves_come_out_as_samples_go_in():
    wearer = simulated(11)
    parts = pieces(Pipeline(wearer.info, preset()), wearer.block.cut(0, 200), range(4, 200, 4))
    assert {len(part.pulse) for part in parts} == {4}


@pytest.mark.parametrize("name", PUBLISHED)
@pytest.mark.parametrize("board", ["ac", "dc"])
def test_each_preset_finds_the_rate_within_ten_seconds(name, board):
    wearer = simulated(20, board=board)
    rates = heart_rates(run(wearer, preset(name)))
    np.testing.assert_allclose(rates[9:], wearer.truth.hr_bpm[9:], atol=3)


@pytest.mark.parametrize(("gain", "level"), [(1e-12, 0), (1e9, 0), (-1, 1e9)])
def test_units_level_and_polarity_do_not_matter(gain, level):
    ppg = simulated(20).block.ppg
    expected = heart_rates(run_bare(ppg))
    np.testing.assert_allclose(
        heart_rates(run_bare(ppg * gain + level))[9:], expected[9:], atol=0.1
    )


@pytest.mark.parametrize("channels", [1, 2, 20])
def test_any_number_of_channels(channels):
    wearer = simulated(12, board="ac", channels=channels)
    last = run(wearer).readings[-1]
    assert last.hr.value == pytest.approx(wearer.truth.hr_bpm[-1], abs=1.5)
    assert last.motion_reference == ("none" if channels == 1 else "discarded components")


def test_an_accelerometer_alone_gives_a_reason():
    block = Block(0, np.empty((1100, 0)), simulated(11).block.acc)
    output = Pipeline(StreamInfo(100, 0, True), by_intervals()).process(block)
    assert {reading.hr.reason for reading in output.readings} == {"no PPG channels"}
    assert np.isnan(output.pulse).all()


@pytest.mark.parametrize("name", ["auto", "sign-anf", "slope"])
@pytest.mark.parametrize("lost_s", [0.3, 2.5, 7.25])
def test_a_gap_is_empty_spans_no_interval_and_heals(name, lost_s):
    wearer = simulated(40)
    pipeline, resume = Pipeline(wearer.info, preset(name)), 1520 + round(100 * lost_s)
    before = pipeline.process(wearer.block.cut(0, 1520))
    after = pipeline.process(wearer.block.cut(resume, 4000))
    assert np.isnan(after.pulse[: resume - 1520]).all()
    assert np.isfinite(after.pulse[resume - 1420 :]).all()
    rates = heart_rates(before, after)
    healed = 15 if lost_s < 1 else resume // 100 + 9
    np.testing.assert_allclose(rates[healed:], wearer.truth.hr_bpm[healed:], atol=3)
    for beat in accepted(after.beats):
        assert beat.ibi_ms is None or beat.timed_s - beat.ibi_ms / 1000 > resume / 100 - 0.01


def test_a_gap_of_hours_has_every_reading():
    wearer, hours = simulated(12, rate_hz=62.5), 3 * 3600
    pipeline = Pipeline(wearer.info, by_intervals())
    first = pipeline.process(wearer.block)
    second = pipeline.process(replace(wearer.block, start=int(hours * 62.5)))
    assert [r.time_s for r in first.readings + second.readings] == list(range(1, hours + 13))
    assert len(first.pulse) + len(second.pulse) == 100 * (hours + 12)
    assert second.readings[100].hr.reason == "signal lost"
    assert second.readings[-1].hr.value == pytest.approx(first.readings[-1].hr.value, abs=0.1)


@pytest.mark.parametrize("name", ["nlms-anf", "sign-anf", "threshold-peaks"])
@pytest.mark.parametrize("value", [np.nan, np.inf, 1e300, 1e6])
def test_a_wild_value_does_no_lasting_harm(name, value):
    wearer = simulated(40)
    table = wearer.block.table.copy()
    table[1200] = value
    output = Pipeline(wearer.info, preset(name)).process(Block.from_table(0, table, wearer.info))
    np.testing.assert_allclose(heart_rates(output)[30:], wearer.truth.hr_bpm[30:], atol=3)
    assert np.abs(output.cleaned[3000:]).max() < 2 * output.readings[-1].pulse_height


def test_an_led_step_is_bridged():
    dim, bright = simulated(30), simulated(30, led_ma=7)
    pipeline = Pipeline(dim.info, by_intervals())
    before = pipeline.process(dim.block.cut(0, 1550))
    pipeline.set_leds((7.0,) * 9)
    after = pipeline.process(bright.block.cut(1550, 3000))
    assert np.abs(after.pulse).max() < 2 * before.readings[-1].pulse_height
    np.testing.assert_allclose(heart_rates(after), dim.truth.hr_bpm[15:], atol=2)


def test_dark_leds_are_the_reason_until_they_are_lit():
    lit, dark = simulated(30), simulated(30, led_ma=0)
    pipeline = Pipeline(lit.info, by_intervals())
    pipeline.process(lit.block.cut(0, 1000))
    pipeline.set_leds((0.0,) * 9)
    readings = pipeline.process(dark.block.cut(1000, 2000)).readings
    assert {reading.hr.reason for reading in readings} == {"LEDs off"}
    pipeline.set_leds((4.0,) * 9)
    rates = heart_rates(pipeline.process(lit.block.cut(2000, 3000)))
    assert rates[-1] == pytest.approx(lit.truth.hr_bpm[-1], abs=2)


def test_moving_a_threshold_resets_nothing():
    wearer = simulated(20)
    pipeline = Pipeline(wearer.info, by_intervals())
    pipeline.process(wearer.block.cut(0, 1234))
    pipeline.configure(by_intervals().with_values("thresholds", t2=0.25))
    after, untouched = pipeline.process(wearer.block.cut(1234, 2000)), run(wearer)
    np.testing.assert_array_equal(after.cleaned, untouched.cleaned[1234:])
    assert after.readings == untouched.readings[12:]


def test_switching_any_method_live_keeps_a_number():
    wearer, tuning = simulated(40), by_intervals()
    choices = [
        (s.key, m.key) for s in STAGES[:4] for m in s.methods if m.key not in ("maxima", "bcg")
    ]
    pipeline = Pipeline(wearer.info, tuning)
    pipeline.process(wearer.block.cut(0, 1050))
    for i, choice in enumerate(choices, 10):
        pipeline.configure(tuning := tuning.with_method(*choice))
        rates = heart_rates(pipeline.process(wearer.block.cut(100 * i + 50, 100 * i + 150)))
        assert rates[0] == pytest.approx(wearer.truth.hr_bpm[i], abs=3), choice


@pytest.mark.parametrize("limit", ["low", "high"])
def test_every_method_runs_with_its_parameters_at_their_limits(limit):
    wearer = simulated(11, "walk", board="ac")
    for stage in STAGES[:4]:
        for method in stage.methods:
            tuning = by_intervals().with_method(stage.key, method.key)
            for group in tuning.groups_in_use(stage.key):
                numbers = [p for p in describe(group) if p.kind in ("int", "float")]
                tuning = tuning.with_values(
                    group.table, **{p.name: getattr(p, limit) for p in numbers}
                )
            assert np.abs(run(wearer, tuning).cleaned).max() < 10 * wearer.info.full_scale


@pytest.mark.parametrize(("name", "scenario"), [("slope", "rest"), ("sign-anf", "desk")])
def test_state_does_not_grow(name, scenario):
    wearer = simulated(40, scenario, channels=1)
    pipeline, sizes = Pipeline(wearer.info, preset(name)), []
    for lap in range(6):
        pipeline.process(replace(wearer.block, start=4000 * lap))
        sizes.append(len(pickle.dumps(pipeline)))
    assert sizes[-1] < 1.005 * sizes[2]
