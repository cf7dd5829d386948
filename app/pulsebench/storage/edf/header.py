"""The header of an EDF file, and its annotations: fixed-width ASCII fields, and lists of text."""

import math
import re
from dataclasses import dataclass
from typing import BinaryIO

from pulsebench.storage.signal_file import MAX_COLUMNS

MAGIC = b"0       "
FIXED_BYTES = 256  # and as many again for each signal
ANNOTATIONS = "EDF Annotations"
# Our own conventions, since EDF has no way to say that a value is missing.
GAP_TEXT = "Samples lost"
PADDING_TEXT = "Padding after the last sample"
MISSING = -32768  # means no value, in a signal whose digital minimum is one more
SIMULATED = "Pulsebench_simulated"

_FILE_FIELDS = (8, 80, 80, 8, 8, 8, 44, 8, 8, 4)
_SIGNAL_FIELDS = (16, 80, 8, 8, 8, 8, 8, 80, 8, 32)
_TAL = re.compile(rb"([-+]\d{1,12}(?:\.\d*)?)(?:\x15(\d{1,12}(?:\.\d*)?))?\x14([^\0]*)\x14")


@dataclass(frozen=True)
class Signal:
    label: str
    unit: str
    physical: tuple[float, float]  # what the two digital limits stand for
    digital: tuple[int, int]
    samples: int  # in each record
    transducer: str = ""

    @property
    def gain(self) -> float:
        return (self.physical[1] - self.physical[0]) / (self.digital[1] - self.digital[0] or 1)


@dataclass(frozen=True)
class Header:
    recording: str  # the recording's description
    kind: str  # EDF+C, EDF+D if records need not follow each other, or "" for plain EDF
    records: int  # -1 if its writer never finished
    record_s: float
    signals: list[Signal]

    @property
    def size(self) -> int:
        return FIXED_BYTES * (len(self.signals) + 1)

    @classmethod
    def read(cls, file: BinaryIO) -> "Header":
        """Raises ValueError if it makes no sense."""
        _, _, recording, _, _, _, kind, records, record_s, count = (
            _text(file, width) for width in _FILE_FIELDS
        )
        if not 0 < int(count) <= MAX_COLUMNS:
            raise ValueError(f"it claims {count} signals")
        fields = [[_text(file, width) for _ in range(int(count))] for width in _SIGNAL_FIELDS]
        signals = [
            Signal(name, unit, (_real(a), _real(b)), (int(_real(c)), int(_real(d))), int(n), sensor)
            for name, sensor, unit, a, b, c, d, _, n, _ in zip(*fields, strict=True)
        ]
        if min(signal.samples for signal in signals) < 1 or not _real(record_s) > 0:
            raise ValueError("its records hold no samples")
        return cls(recording, kind[:5], int(records), _real(record_s), signals)

    def to_bytes(self) -> bytes:
        """With no patient, and the date and time that EDF+ prescribes for unknown ones."""
        general = ["0", "X X X X", self.recording, "01.01.85", "00.00.00", self.size, self.kind]
        general += [self.records, number_field(self.record_s), len(self.signals)]
        each = [
            [
                s.label,
                s.transducer,
                s.unit,
                *map(number_field, s.physical),
                *s.digital,
                "",
                s.samples,
                "",
            ]
            for s in self.signals
        ]
        fields = list(zip(general, _FILE_FIELDS, strict=True))
        fields += [(row[i], width) for i, width in enumerate(_SIGNAL_FIELDS) for row in each]
        return "".join(str(value).ljust(width) for value, width in fields).encode("ascii")


def is_edf(start: bytes) -> bool:
    """A table may begin with a padded 0 too, but then a line ends soon."""
    return start.startswith(MAGIC) and not re.search(rb"[\r\n]", start[:FIXED_BYTES])


def number_field(value: float) -> str:
    return f"{value:.7f}".rstrip("0").rstrip(".")


def _text(file: BinaryIO, width: int) -> str:
    data = file.read(width)
    if len(data) < width:
        raise ValueError("it ends within its header")
    return "".join(c if c.isprintable() else " " for c in data.decode("latin-1")).strip()


def _real(text: str) -> float:
    value = float(text.replace(",", "."))
    if not math.isfinite(value):
        raise ValueError(f"{text} is not a number")
    return value


@dataclass(frozen=True)
class Annotation:
    onset_s: float
    duration_s: float | None
    text: str  # empty for the one that gives a record's own start

    def to_bytes(self) -> bytes:
        duration = "" if self.duration_s is None else f"\x15{number_field(self.duration_s)}"
        text = re.sub(r"[\0\x14\x15]", " ", self.text)
        return f"+{number_field(self.onset_s)}{duration}\x14{text}\x14\0".encode(errors="replace")


def read_annotations(data: bytes) -> list[Annotation]:
    return [
        Annotation(float(onset), float(duration) if duration else None, text)
        for onset, duration, texts in _TAL.findall(data)
        for text in texts.decode(errors="replace").split("\x14")
    ]
