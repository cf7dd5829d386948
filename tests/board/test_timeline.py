import numpy as np
import pytest

from pulsebench.board.rate_meter import RateMeter
from pulsebench.board.timeline import Timeline
from pulsebench.samples import Block


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.parametrize(("true_hz", "clump_s"), [(100, 0.01), (98.6, 0.0475), (1003, 0.016)])
def test_the_rate_is_measured_through_clumps_a_backlog_and_a_busy_host(seed, true_hz, clump_s):
    rng, meter, now_s = np.random.default_rng(seed), RateMeter(), 0.6
    while now_s < 8:
        assert meter.rate_hz is None or now_s > 5
        arrived = int(now_s // clump_s * clump_s * true_hz) // 10 * 10
        now_s += rng.exponential(0.005) + 0.3 * (rng.random() < 0.02)
        meter.add(arrived, now_s)
        now_s += 0.01
    assert meter.rate_hz == pytest.approx(true_hz, rel=0.003)


def test_the_measured_rate_follows_a_clock_that_changes():
    meter = RateMeter()
    for tenth in range(2000):
        meter.add(10 * tenth + max(tenth - 500, 0), tenth / 10)
    assert meter.rate_hz == pytest.approx(110)


def run(timeline, first, count, wrap, shift=0):
    """Ten rows every tenth of a second, by the host's clock."""
    for n in range(first, first + count, 10):
        block = Block((n + shift) % (wrap or 1), np.zeros((10, 1)))
        timeline.place([block], wrap, (n + 10) / 100)


@pytest.mark.parametrize("wrap", [2**8, 2**16, 2**32, None])
@pytest.mark.parametrize("lost", [80, 256, 250, 512, 1000, 70_000])
def test_a_break_has_its_true_length_even_past_whole_wraps(wrap, lost):
    timeline = Timeline(100)
    run(timeline, 0, 1000, wrap)
    timeline.interrupt()
    run(timeline, 1000 + lost, 100, wrap)
    assert (timeline.lost, timeline.end) == (lost, 1100 + lost)


@pytest.mark.parametrize("counter_then", [0, 1500, 2**31])
def test_a_counter_that_the_clock_contradicts_is_a_restart(counter_then):
    timeline = Timeline(100)
    run(timeline, 0, 1000, 2**32)
    timeline.interrupt()
    run(timeline, 7000, 100, 2**32, shift=counter_then - 7000)
    assert (timeline.lost, timeline.restarts) == (6000, 1)


def test_rows_that_overflowed_while_the_host_stalled_are_counted_exactly():
    timeline = Timeline(100)
    run(timeline, 0, 1000, 2**32)
    timeline.place([Block(1000, np.zeros((200, 1)))], 2**32, 20.0)
    run(timeline, 2000, 100, 2**32)
    assert (timeline.lost, timeline.restarts) == (800, 0)
