"""The CSV files of an analysis: rates second by second, and beats. Each is whole or absent."""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TextIO

from pulsebench.settings.files import whole_file

TrendsWriter = Callable[[float, float | None, float, float | None, float], None]
"""Writes a row: time_s, hr_bpm, hr_quality, rr_brpm, rr_quality."""
BeatsWriter = Callable[[float, float | None], None]
"""Writes a row: time_s, ibi_ms."""


@contextmanager
def csv_file(path: Path, columns: list[str], encoding: str = "utf-8") -> Iterator[TextIO]:
    """A file with its header written, which takes the place of `path` only if all goes well."""
    with whole_file(path) as draft, draft.open("w", encoding=encoding, newline="") as file:
        file.write(",".join(columns) + "\n")
        yield file


@contextmanager
def trends_writer(path: Path) -> Iterator[TrendsWriter]:
    with csv_file(path, ["time_s", "hr_bpm", "hr_quality", "rr_brpm", "rr_quality"]) as file:

        def write(
            time_s: float,
            hr_bpm: float | None,
            hr_quality: float,
            rr_brpm: float | None,
            rr_quality: float,
        ) -> None:
            cells = (_cell(value, 2) for value in (hr_bpm, hr_quality, rr_brpm, rr_quality))
            file.write(f"{time_s:.12g},{','.join(cells)}\n")

        yield write


@contextmanager
def beats_writer(path: Path) -> Iterator[BeatsWriter]:
    with csv_file(path, ["time_s", "ibi_ms"]) as file:

        def write(time_s: float, ibi_ms: float | None) -> None:
            file.write(f"{time_s:.4f},{_cell(ibi_ms, 1)}\n")

        yield write


def _cell(value: float | None, decimals: int) -> str:
    return "" if value is None or not math.isfinite(value) else f"{value:.{decimals}f}"
