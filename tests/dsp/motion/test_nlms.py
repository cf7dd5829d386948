import numpy as np
import pytest

from pulsebench.dsp.pipeline import Pipeline
from pulsebench.samples import Block, StreamInfo
from tests.dsp.helpers import by_intervals, run, simulated

TIME_S = np.arange(4000) / 100
PULSE, STRIDE = np.sin(2 * np.pi * 1.3 * TIME_S), np.sin(2 * np.pi * 2.5 * TIME_S)


def sizes(wave):
    """Of the pulse and of the stride, over the last 10 s."""
    return np.abs(np.fft.rfft(wave[-1000:]))[[13, 25]] / 500


@pytest.mark.parametrize(("method", "most"), [("nlms", 0.05), ("sign-nlms", 0.2)])
def test_what_the_accelerometer_sees_is_cancelled(method, most):
    block = Block(0, (PULSE + 2 * np.roll(STRIDE, 7))[:, None], np.outer(STRIDE, [1, 0.5, 0.2]))
    outputs = [
        Pipeline(StreamInfo(100, 1, True), by_intervals(motion=motion)).process(block)
        for motion in (method, "off")
    ]
    pulse, stride = sizes(outputs[0].cleaned) / sizes(outputs[1].cleaned)
    assert pulse == pytest.approx(1, abs=0.2)
    assert stride < most
    assert [o.readings[-1].motion_reference for o in outputs] == ["accelerometer", "none"]


def test_discarded_components_stand_in_for_an_accelerometer():
    ppg = PULSE[:, None] + np.outer(STRIDE, [1, 0.7, -0.3, 0, 0.5, -0.6])
    output = Pipeline(StreamInfo(100, 6, False), by_intervals()).process(Block(0, ppg))
    pulse, stride = sizes(output.cleaned) / sizes(output.pulse)
    assert stride < 0.6 * pulse


@pytest.mark.parametrize("board", ["ac", "dc"])
def test_a_still_wearers_pulse_is_not_cancelled(board):
    wearer = simulated(40, board=board)
    kept, whole = (run(wearer, by_intervals(motion=m)).cleaned[2000:] for m in ("nlms", "off"))
    assert np.std(kept - whole) < 0.1 * whole.std()
