import pytest

from tests.dsp.helpers import by_intervals, preset
from tests.dsp.recordings import score


@pytest.mark.parametrize(("name", "most_bpm"), [("sign-anf", 1.76), ("nlms-anf", 1.7)])
def test_the_notch_trackers_on_a_treadmill(shared, name, most_bpm):
    figures = score(shared, "spc", preset(name))
    assert figures["hr_mae"] <= most_bpm
    assert figures["hr_shown"] >= 0.95


def test_the_default_beats_against_an_ecg(shared):
    figures = score(shared, "capnobase", by_intervals(motion="off"))
    assert figures["beat_f1"] >= 99.9
    assert figures["ibi_mae_ms"] <= 6.4
