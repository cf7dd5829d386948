import pytest

from tests.dsp.helpers import preset
from tests.dsp.recordings import figures, outputs, score


@pytest.mark.parametrize(("name", "most_bpm"), [("spc", 0.85), ("bami1", 1.35)])
def test_on_a_treadmill(shared, name, most_bpm):
    found = score(shared, name, preset())
    assert found["hr_mae"] <= most_bpm
    assert found["hr_shown"] >= 0.9


def test_where_movement_buries_the_pulse(shared):
    found = score(shared, "wrist", preset())
    assert found["hr_mae"] <= 12
    assert found["hr_mae_shown"] <= 5
    assert found["hr_shown"] >= 0.5


@pytest.mark.parametrize(("name", "most_bpm"), [("bami1", 8), ("capnobase", 0.35)])
def test_with_no_accelerometer(shared, name, most_bpm):
    results = outputs(shared, name, preset(), with_acc=False)
    assert figures(shared, results)["hr_mae"] <= most_bpm
