import numpy as np
import pytest

from pulsebench.bench.calibration import calibrate
from pulsebench.bench.metrics import measure
from pulsebench.errors import Cancelled, UserError
from pulsebench.samples import StreamInfo
from pulsebench.simulator.faults import Fault
from tests.bench.rigs import InstantRig, quietly


@pytest.mark.parametrize("model", ["ac", "dc"])
@pytest.mark.parametrize("faults", [[], [Fault("clipped-channel")], [Fault("dead-channel")]])
def test_it_sets_the_lowest_good_current(model, faults):
    rig, points = InstantRig(model=model, faults=faults), []
    chosen = calibrate(rig, quietly, points.append, good_snr_db=26)
    below = [point for point in points if point.current_ma < chosen.current_ma]
    assert chosen.snr_db >= 26 > max(point.snr_db for point in below)
    assert chosen.has_headroom
    assert not points[-1].has_headroom
    assert rig.board.sensors.currents_ma == (chosen.current_ma,) * 9


def test_failing_or_cancelling_restores_the_old_setting():
    rig = InstantRig("off-wrist")
    rig.set_leds(range(1, 10))
    with pytest.raises(UserError, match="wear the board snugly"):
        calibrate(rig, quietly, quietly)
    assert rig.board.sensors.currents_ma == tuple(range(1, 10))

    def cancel(_point):
        raise Cancelled

    with pytest.raises(Cancelled):
        calibrate(rig, quietly, cancel)
    assert rig.board.sensors.currents_ma == tuple(range(1, 10))


def test_movement_is_not_taken_for_a_good_signal():
    rig = InstantRig("walk")
    with pytest.raises(UserError, match="keeps moving"):
        calibrate(rig, quietly, quietly)
    assert rig.board.sensors.currents_ma == (4,) * 9


def test_the_figures_of_a_known_signal():
    time_s = np.arange(3000) / 100
    noise = np.random.default_rng(1).normal(0, 2, (3000, 4))
    ppg = 2000 + np.outer(np.sin(2 * np.pi * 1.2 * time_s), [20, 20, 20, 0]) + noise
    ppg[::10, 3] = 4095
    figures = measure(ppg, StreamInfo(100, 4, False, adc_bits=12, coupling="dc"))
    assert figures.level[0] == pytest.approx(2000, abs=1)
    assert figures.amplitude[0] == pytest.approx(40, rel=0.05)
    assert figures.perfusion_percent[0] == pytest.approx(2, rel=0.05)
    # 200 of signal power, over the 7.5 / 50 of the noise power that lies in the band.
    assert figures.snr_db[0] == pytest.approx(10 * np.log10(200 / (4 * 0.15)), abs=1)
    assert list(figures.clipped) == [0, 0, 0, 0.1]
    assert figures.correlation[0] > 0.95 > 0.2 > figures.correlation[3]
