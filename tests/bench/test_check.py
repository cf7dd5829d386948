import json
from dataclasses import replace

import pytest

from pulsebench.bench.check.limits import editable_limits, load_limits
from pulsebench.bench.check.report import write_html, write_json
from pulsebench.bench.check.result import check_board
from pulsebench.errors import Cancelled, UserError
from pulsebench.simulator.faults import FAULTS, Fault
from tests.bench.rigs import InstantRig, quietly

CAUGHT_BY = {
    "dead-channel": "Dead channel",
    "stuck-channel": "Stuck channel",
    "clipped-channel": "Clipping",
    "noisy-channel": "Dark noise",
    "stuck-bit": "Stuck ADC bits",
    "shorted-neighbours": "Shorted neighbours",
    "mains": "Mains pickup",
    "gain-mismatch": "Gain mismatch",
    "stuck-led": "LED response",
    "slow-clock": "Sample rate",
    "lossy-link": "Sample loss",
    "acc-scale": "Accelerometer",
}
WHOLE_BOARD = {"slow-clock", "lossy-link", "acc-scale"}


def check(rig):
    return check_board(rig, load_limits(), quietly)


def having(result, outcome):
    return {f.step: f.sensors for f in result.findings if f.outcome == outcome}


@pytest.mark.parametrize("model", ["ac", "dc"])
def test_twenty_healthy_boards_pass(model):
    for seed in range(20):
        rig = InstantRig(model=model, seed=seed)
        result = check(rig)
        assert having(result, "fail") == {}, seed
        assert list(having(result, "skipped")) == ["Accelerometer"] * (model == "ac")
        assert rig.time_s < 45


@pytest.mark.parametrize(
    ("fault", "model"),
    [(f, m) for f in FAULTS for m in ("ac", "dc") if (f, m) != ("acc-scale", "ac")],
)
def test_each_fault_is_caught_on_its_sensor_and_nothing_else_is_blamed(fault, model):
    for seed, sensor in ((1, 4), (2, 1), (3, 8)):
        result = check(InstantRig(model=model, seed=seed, faults=[Fault(fault, sensor)]))
        sensors = (sensor, sensor + 1) if fault == "shorted-neighbours" else (sensor,)
        assert having(result, "fail") == {CAUGHT_BY[fault]: () if fault in WHOLE_BOARD else sensors}
        assert not result.passed


def test_steps_that_a_board_cannot_do_are_skipped_and_never_passed():
    rig = InstantRig(model="ac")
    rig.info = replace(rig.info, led=None, adc_bits=None)
    skipped = having(check(rig), "skipped")
    assert set(skipped) == {
        "Clipping",
        "Stuck ADC bits",
        "LED response",
        "Dark noise",
        "Accelerometer",
    }


@pytest.mark.parametrize("model", ["ac", "dc"])
def test_a_board_that_is_not_worn_does_not_pass(model):
    assert "Pulse" in having(check(InstantRig("desk", model=model)), "fail")


def test_cancelling_puts_the_leds_back():
    rig = InstantRig()
    rig.set_leds(range(1, 10))

    def cancel_late(share):
        if share > 0.7:
            raise Cancelled

    with pytest.raises(Cancelled):
        check_board(rig, load_limits(), cancel_late)
    assert rig.board.sensors.currents_ma == tuple(range(1, 10))


def test_edited_limits_apply_and_bad_ones_are_explained(tmp_path):
    path = editable_limits()
    path.write_text(path.read_text("utf-8").replace("_dc = 1.6", "_dc = 1.01"), "utf-8")
    assert list(having(check(InstantRig()), "fail")) == ["Gain mismatch"]
    (tmp_path / "l.toml").write_text("lit_s = 0")
    with pytest.raises(UserError, match=r"l\.toml, lit_s is 0"):
        load_limits(tmp_path / "l.toml")


def test_the_report_stands_alone_and_text_stays_text(tmp_path):
    rig = InstantRig(faults=[Fault("stuck-channel", 2)])
    rig.info = replace(rig.info, name="<script>a</script>", firmware="<img src=x>")
    result = check(rig)
    write_html(result, tmp_path / "r.html", "<b>no. 7</b>")
    write_json(result, tmp_path / "r.json", "<b>no. 7</b>")
    page = (tmp_path / "r.html").read_text("utf-8")
    assert "&lt;script&gt;a" in page
    assert "&lt;b&gt;no. 7" in page
    assert not any(mark in page for mark in ("<script", "<img", "<link", "http", "nan"))
    assert "SIMULATED" in page
    assert page.count("<svg") == 11
    data = json.loads((tmp_path / "r.json").read_text(), parse_constant=pytest.fail)
    assert (data["format"], data["passed"], data["note"]) == (1, False, "<b>no. 7</b>")
    assert [s["sensors"] for s in data["steps"] if s["outcome"] == "fail"] == [[2]]
