import json
import time

import pytest

from pulsebench.cli.main import main
from pulsebench.errors import UserError
from pulsebench.storage.opening import open_signals
from tests.helpers import running, simulator, wait_until


@pytest.mark.parametrize("outlet", [[], ["--tcp"]])
def test_record_takes_exactly_the_seconds_asked_for(tmp_path, outlet):
    path = tmp_path / "r.pbrec"
    with simulator("--board", "ac", "--speed", "4", *outlet) as port:
        assert main(["record", "--serial", port, "--out", str(path), "--seconds", "3"]) == 0
    with open_signals(path) as signals:
        assert (signals.length, signals.gaps()) == (300, [])
        assert (signals.info.channels, signals.info.has_acc, signals.info.simulated) == (
            9,
            False,
            True,
        )


def recorded_s(path):
    try:
        with open_signals(path) as signals:
            return signals.length / 100
    except UserError:
        return 0


def test_a_killed_recording_opens(tmp_path):
    path = tmp_path / "r.pbrec"
    with running("record", "--demo", "--out", path) as process:
        seen_s = wait_until(lambda: (s := recorded_s(path)) > 2 and s)
        process.kill()
    assert recorded_s(path) >= seen_s


def test_being_told_to_stop_ends_a_recording_cleanly(tmp_path):
    with running("record", "--demo", "--out", tmp_path / "r.pbrec") as process:
        assert "Recording the demo" in process.stderr.readline()
        time.sleep(0.2)
        process.terminate()
        assert process.wait() == 0
        assert "0 samples lost" in process.stderr.read()
    assert [path.name for path in tmp_path.iterdir()] == ["r.pbrec"]


@pytest.mark.parametrize(
    ("faults", "status", "failed"),
    [([], 0, {}), (["dead-channel:7", "slow-clock"], 1, {"Dead channel": [7], "Sample rate": []})],
)
def test_check_over_a_serial_port(tmp_path, capsys, faults, status, failed):
    (tmp_path / "quick.toml").write_text("lit_s = 5\nother_s = 3")
    with simulator("--scenario", "rest", *(f"--fault={fault}" for fault in faults)) as port:
        words = ["check", "--serial", port, "--report", tmp_path / "r.html"]
        assert main([*map(str, words), "--limits", str(tmp_path / "quick.toml")]) == status
    steps = json.loads((tmp_path / "r.json").read_text())["steps"]
    assert {s["step"]: s["sensors"] for s in steps if s["outcome"] != "pass"} == failed
    assert capsys.readouterr().out.splitlines()[-1].startswith("FAIL" if status else "PASS")
    assert "<svg" in (tmp_path / "r.html").read_text("utf-8")
