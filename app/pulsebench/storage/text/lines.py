"""Bytes to numbered lines, in any usual encoding and with any line end."""

import codecs
import re
from collections.abc import Generator
from dataclasses import dataclass, field
from pathlib import Path

from pulsebench.errors import UserError

CHUNK_BYTES = 1 << 18  # small enough that one damaged line sends little down the slow path
MAX_LINE_CHARS = 100_000
MAX_NAMED_LINES = 10

_MARKS = {  # UTF-32 first: its little-endian mark starts with that of UTF-16
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
_PACKED = {
    b"PK\x03\x04": "a workbook or a ZIP archive; save the sheet as CSV, or unpack it",
    b"\xd0\xcf\x11\xe0": "an Excel workbook; save the sheet as CSV",
    b"\x1f\x8b": "compressed with gzip; unpack it first",
    b"\xffBIOSEMI": "a BDF file; convert it to EDF or CSV",
}


@dataclass(frozen=True)
class Lines:
    first: int  # the number of the first, from 1
    texts: list[str]
    share: float  # how much of the file has been read


@dataclass
class LineLog:
    """Counts lines of one kind, and remembers the first few by number."""

    count: int = 0
    named: set[int] = field(default_factory=set)

    def add(self, numbers: list[int]) -> None:
        self.count += len(set(numbers) - self.named)
        self.named = set(sorted({*self.named, *numbers})[:MAX_NAMED_LINES])

    def __str__(self) -> str:
        rest = self.count - len(self.named)
        numbers = ", ".join(map(str, sorted(self.named))) + (f" and {rest} more" if rest else "")
        return f"line {numbers}" if self.count == 1 else f"lines {numbers}"


def read_lines(path: Path) -> Generator[Lines, None, None]:
    size = max(path.stat().st_size, 1)
    with path.open("rb") as file:
        data = file.read(CHUNK_BYTES)
        decoder = codecs.getincrementaldecoder(_encoding(path, data))(errors="replace")
        number, rest = 1, ""
        while data:
            following = file.read(CHUNK_BYTES)
            # A logger that lost its power can leave NULs; old ones end with Ctrl-Z.
            text = rest + decoder.decode(data, not following).replace("\0", "").replace("\x1a", "")
            whole = text.rstrip("\r")  # a CR at the very end may belong to an LF yet to come
            texts = _split(whole)
            rest = texts.pop() + text[len(whole) :][:2] if following else ""
            if max(map(len, [rest, *texts])) > MAX_LINE_CHARS:
                long = next(i for i, t in enumerate([*texts, rest]) if len(t) > MAX_LINE_CHARS)
                raise UserError(
                    f"Line {number + long} of {path} is longer than {MAX_LINE_CHARS:,} "
                    "characters; save the table with one sample on each line."
                )
            yield Lines(number, texts, min(file.tell() / size, 1.0))
            number += len(texts)
            data = following


def _split(text: str) -> list[str]:
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return text.split("\n")


def _encoding(path: Path, start: bytes) -> str:
    for mark, encoding in _MARKS.items():
        if start.startswith(mark):
            return encoding
    for mark, what in _PACKED.items():
        if start.startswith(mark):
            raise UserError(f"{path} is {what}.")
    start = start.rstrip(b"\0")
    # UTF-16 with no mark: digits have a zero in every other byte.
    even, odd = start[0::2].count(0), start[1::2].count(0)
    if max(even, odd) > 0.45 * len(start) and min(even, odd) < 0.01 * len(start):
        return "utf-16-le" if odd > even else "utf-16-be"
    if len(re.findall(rb"[\x01-\x08\x0e-\x19]", start)) > 0.02 * len(start):
        raise UserError(f"{path} is not text, EDF or a Pulsebench recording; save it as CSV.")
    try:
        codecs.getincrementaldecoder("utf-8")().decode(start)
    except UnicodeDecodeError:
        # Digits are the same in every code page, so a wrong guess can spoil only a name.
        return "cp1252"
    return "utf-8"
