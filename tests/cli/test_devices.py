import numpy as np
import pytest

from pulsebench.cli.main import main
from pulsebench.storage.opening import open_signals
from tests.board.helpers import Sketch, nothing, pattern, plain_row


def test_it_lists_ports_and_ble_boards(sockets, bluez, capsys):
    sockets[0].plug(Sketch(nothing), "A1")
    bluez()
    assert main(["devices", "--scan", "0.5"]) == 0
    lines = [" ".join(line.split()) for line in capsys.readouterr().out.splitlines()]
    assert lines[1] == f"{sockets[0].name} <b>Wrist</b> board (USB 1cbe:00fd)"
    assert lines[4].replace("-61", "-60") == "AA:BB:CC:DD:EE:01 HMSoft -60 dBm HM-10/11"


def test_with_nothing_there_it_says_why(bus, capsys):
    assert main(["devices"]) == 0
    out = capsys.readouterr().out
    assert "None found" in out
    assert "Bluetooth service is not running" in out


def test_record_over_ble(bluez, tmp_path):
    bluez()
    assert (
        main(["record", "--ble", "HMSoft", "--seconds", "1", "--out", f"{tmp_path}/r.pbrec"]) == 0
    )
    with open_signals(tmp_path / "r.pbrec") as signals:
        assert (signals.length, signals.gaps(), signals.info.has_acc) == (100, [], True)


def test_record_takes_the_flags_for_a_text_stream(sockets, tmp_path):
    port = sockets[0].plug(Sketch(lambda n: plain_row(n, 4), 50)).name
    flags = ["--baud", "57600", "--dtr", "off", "--rate", "50", "--ppg", "2,4", "--seconds", "1"]
    assert main(["record", "--serial", port, *flags, "--out", f"{tmp_path}/r.pbrec"]) == 0
    with open_signals(tmp_path / "r.pbrec") as signals:
        table = np.vstack([block.table for block in signals.blocks()])
    first = np.flatnonzero(pattern(0, 4093)[:, 1] == table[0, 0])[0]
    assert np.array_equal(table, pattern(first, 50)[:, [1, 3]])


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--serial loop:// --baud fast", "not a baud rate"),
        ("--serial loop:// --baud 0", "not a baud rate"),
        ("--serial loop:// --rate 2", "from 5 to 20000"),
        ("--serial loop:// --acc 1,2", "give three"),
        ("--serial loop:// --acc-unit feet", "give g, mg"),
        ("--serial loop:// --profile nine", "no profile called"),
        ("--serial=", "No port or device is named"),
        ("--ble x --notify-uuid 12", "not a UUID"),
        ("--ble x --baud 9600", "--baud needs --serial"),
        ("--demo --profile binary-9", "--profile needs --serial or --ble"),
    ],
)
def test_a_wrong_flag_is_one_sentence(tmp_path, capsys, flags, message):
    assert main(["record", *flags.split(), "--out", f"{tmp_path}/r.pbrec"]) == 2
    assert message in capsys.readouterr().err
    assert not (tmp_path / "r.pbrec").exists()
