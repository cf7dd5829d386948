from pulsebench.cli.main import main
from tests.storage.helpers import read, record_walk, save


def export(*words):
    return main(["export", *map(str, words)])


def test_samples_and_markers_are_written(tmp_path):
    source, out, markers = record_walk(tmp_path), tmp_path / "a.edf", tmp_path / "markers.csv"
    assert export(source, "--out", out, "--markers", markers) == 0
    assert read(out).gaps == read(source).gaps
    assert '2.5,"stairs ↑"' in markers.read_text("utf-8-sig")


def test_a_file_is_replaced_only_by_force_and_the_input_never(tmp_path, capsys):
    source, out = record_walk(tmp_path), save(tmp_path, "old")
    assert export(source, "--out", out) == 2
    assert "--force" in capsys.readouterr().err
    assert out.read_text() == "old"
    assert export(source, "--out", out, "--force") == 0
    assert export(out, "--out", out, "--force") == 2
    assert len(read(out).table) == 1177


def test_nothing_is_written_if_one_output_cannot_be(tmp_path):
    source = record_walk(tmp_path)
    assert export(source, "--out", tmp_path / "a.csv", "--markers", tmp_path / "no" / "m.csv") == 2
    assert export(source, "--out", tmp_path / "no" / "a.csv", "--markers", tmp_path / "m.csv") == 2
    assert list(tmp_path.iterdir()) == [source]


def test_flags_steer_the_import_and_what_was_taken_is_said(tmp_path, capsys):
    source = save(tmp_path, "k,a,b,x,y,z\n" + "".join(f"{i},{i % 7},5,0,0,50\n" for i in range(99)))
    flags = ["--time", "k", "--time-unit", "ms", "--ppg", "a", "--acc-unit", "100"]
    assert export(source, "--out", tmp_path / "out.csv", *flags) == 0
    assert (tmp_path / "out.csv").read_text().splitlines()[2] == "0.001,1,0,0,0.5"
    assert "Rate: 1000 Hz, from the time column.\nPPG: a." in capsys.readouterr().err
