import re
import struct
from binascii import crc_hqx
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pulsebench.board.foreign.checksums import CHECKSUMS
from pulsebench.board.foreign.custom_frames import FrameDecoder
from pulsebench.board.foreign.profile import FrameFormat, load_profile, shipped_profiles
from pulsebench.errors import UserError
from pulsebench.samples import StreamInfo
from pulsebench.shipped import resource
from tests.board.helpers import CUTS, DAMAGE, Bench, Sketch, damaged, in_pieces, nothing, pattern


def small_frame(n):
    body = struct.pack("<B9H", n % 256, *pattern(n, 1)[0])
    return b"\xaa\x55" + body + bytes([sum(body) % 256])


def large_frame(n):
    ppg = b"".join(int(value).to_bytes(3, "big") for value in 4000 * pattern(n, 1)[0])
    body = struct.pack(">HB", n % 65536, 7) + ppg + struct.pack(">3h", 0, -2048, 4096)
    return b"\xa5\x5a" + body + struct.pack(">H", crc_hqx(body, 0xFFFF))


def test_every_checksum_gives_its_published_check_value():
    assert {name: make(b"123456789") for name, (_, make) in CHECKSUMS.items()} == {
        "none": 0,
        "sum8": 0xDD,
        "sum8-negated": 0x23,
        "sum8-inverted": 0x22,
        "xor8": 0x31,
        "sum16": 0x1DD,
        "crc8": 0xF4,
        "crc8-maxim": 0xA1,
        "crc16-ccitt-false": 0x29B1,
        "crc16-xmodem": 0x31C3,
        "crc16-modbus": 0x4B37,
        "crc32": 0xCBF43926,
    }


@pytest.mark.parametrize("order", ["little", "big"])
def test_every_type_is_read_scaled_and_offset(order):
    values = {"u8": 200, "i8": -3, "u16": 60000, "i16": -300, "u24": 2**23 + 1, "i24": -70000}
    values |= {"u32": 2**32 - 1, "i32": -(2**31)}
    body = b"".join(
        value.to_bytes(int(kind[1:]) // 8, order, signed=value < 0)
        for kind, value in values.items()
    )
    body += struct.pack("<f" if order == "little" else ">f", 1.5)
    fields = [{"role": "ppg", "type": kind, "offset": 1, "scale": 2} for kind in [*values, "f32"]]
    frame = FrameFormat(sync="0x7E", end="0d0a", byte_order=order, fields=fields)
    (rows,) = FrameDecoder(frame).feed(b"\x7e" + body + b"\r\n\x7e")
    assert rows.table.tolist() == [[2 * (value - 1) for value in [*values.values(), 1.5]]]


def test_a_checksum_may_cover_the_sync_and_have_its_own_order():
    frame = FrameFormat(
        sync="31",
        fields=[{"role": "ppg", "type": "u32", "count": 2}],
        byte_order="big",
        checksum="crc16-modbus",
        checksum_covers_sync=True,
        checksum_order="little",
    )
    assert FrameDecoder(frame).feed(b"123456789\x37\x4b")[0].table[0, 0] == 0x32333435


@given(st.dictionaries(st.integers(1, 50), DAMAGE, max_size=10), CUTS)
def test_however_it_is_cut_damage_costs_only_the_frames_it_touches(faults, cuts):
    sound = [large_frame(n) for n in range(60)]
    data = b"".join(damaged(f, *faults[n]) if n in faults else f for n, f in enumerate(sound))
    tables = []
    for pieces in ([data], in_pieces(data, cuts)):
        decoder = FrameDecoder(load_profile("binary-9-acc").frame)
        tables.append(np.vstack([rows.table for piece in pieces for rows in decoder.feed(piece)]))
    assert np.array_equal(*tables)
    counters = tables[0][:, 0].astype(int)
    whole = {n for n, frame in enumerate(sound) if frame in data}
    assert whole - {n + 1 for n in faults} <= set(counters) <= whole
    assert np.array_equal(tables[0][:, 1:10], 4000 * pattern(0, 60)[counters])


def test_an_eight_bit_counter_shows_losses_longer_than_its_wrap():
    lost = {230, *range(400, 912), *range(1000, 1300)}
    bench = Bench(Sketch(lambda n: b"" if n in lost else small_frame(n)), load_profile("binary-9"))
    bench.run(14)
    assert bench.info == StreamInfo(100, 9, False, "Nine channels, binary", "", 12, "ac")
    assert (bench.gaps, bench.status.lost_samples) == ([1, 512, 300], len(lost))
    assert np.array_equal(bench.table, pattern(0, bench.end)[bench.indices])
    assert bench.wire.firmware.heard == b""


def test_a_board_is_started_set_channel_by_channel_and_stopped():
    bench = Bench(Sketch(large_frame), load_profile("binary-9-acc"))
    bench.until_leds(*[4] * 9)
    assert bench.table[-1, 9:].tolist() == [0, -0.5, 1]
    assert bench.status.leds.state == "sent"
    bench.board.set_leds([*range(8), 50])
    bench.board.close()
    first = [f"L{n}=400" for n in range(9)]
    second = [*(f"L{n}={100 * n}" for n in range(8)), "L8=1000"]
    assert bench.wire.firmware.heard.decode().split() == ["START", *first, *second, "STOP"]


def test_the_start_command_is_repeated_until_the_board_streams():
    bench = Bench(Sketch(nothing), load_profile("binary-9-acc")).run(4)
    assert bench.wire.firmware.heard == b"START\n" * 3


def test_frames_of_another_kind_are_said_not_to_fit():
    bench = Bench(Sketch(small_frame), load_profile("binary-9-acc")).run(2)
    assert "does not fit the profile" in bench.status.problem


def test_the_profile_in_the_manual_chooses_columns(tmp_path):
    page = (Path(__file__).parents[3] / "docs/profiles.md").read_text("utf-8")
    (tmp_path / "p.toml").write_text(re.search(r"```toml\n(.*?)```", page, re.DOTALL)[1])
    sketch = Sketch(lambda n: f"{20 * n},{n % 17},{n % 13},5,0,0,8192\n", 50, reply=b"OK\n")
    bench = Bench(sketch, load_profile(str(tmp_path / "p.toml"))).run(3)
    assert (bench.info.rate_hz, bench.info.channels, bench.table[0, -1]) == (50, 2, 0.5)
    assert bench.status.leds.state == "confirmed"


@pytest.mark.parametrize("name", shipped_profiles())
def test_a_profile_saved_on_windows_reads_the_same(tmp_path, name):
    text = resource("profiles", f"{name}.toml").read_text("utf-8")
    (tmp_path / "p.toml").write_bytes(text.replace("\n", "\r\n").encode("utf-16"))
    assert load_profile(str(tmp_path / "p.toml")) == load_profile(name)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"A5 5A"', '"A5 5"', "two hex digits"),
        ('"A5 5A"', "0xA55A", "in quotes"),
        ('"u24"', '"u12"', "'u8', 'i8'"),
        ("count = 3", "count = 2", "needs three or none"),
        ('"u16"', '"i16"', "one counter, of an unsigned type"),
        ("crc16-ccitt-false", "crc16", "crc16-xmodem"),
        ("rate_hz", "rate", "no setting called rate"),
        ("max_ma = 10", "", "max_ma is missing"),
        ("start_ma = 4", "start_ma = 11", "above max_ma"),
        ("{counts}", "{ma:.1f}", "needs {ma} or {counts}"),
        ("counts_per_ma = 100", "", "go together"),
        ('"START\\n"', '"L1=9999\\n"', "may not hold an LED command"),
        ('"START\\n"', "'START\\n'", "double quotes"),
        ("format = 1", "format = 2", "upgrade"),
    ],
)
def test_a_mistake_in_a_profile_is_named(tmp_path, old, new, message):
    text = resource("profiles", "binary-9-acc.toml").read_text("utf-8")
    assert old in text
    (tmp_path / "p.toml").write_text(text.replace(old, new))
    with pytest.raises(UserError, match=re.escape(message)):
        load_profile(str(tmp_path / "p.toml"))


def test_an_unknown_name_lists_the_shipped_profiles():
    with pytest.raises(UserError, match="binary-9, binary-9-acc, text-leds"):
        load_profile("nine")
