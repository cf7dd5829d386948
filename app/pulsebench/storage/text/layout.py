"""Work out from a file's first lines how its table is laid out."""

import random
import re
from collections import Counter
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path

from pulsebench.errors import UserError
from pulsebench.storage.signal_file import MAX_COLUMNS
from pulsebench.storage.text import cells
from pulsebench.storage.text.cells import CellFormat
from pulsebench.storage.text.lines import read_lines

HEAD_LINES = 2000  # the table must start within these
HEAD_CHARS = 2_000_000
SAMPLE_CELLS = 4000  # enough to tell formats by, and few enough to be quick
_SEPARATORS = ("\t", ";", "|", ",", cells.SPACES)  # in a tie the first wins


@dataclass(frozen=True)
class Layout:
    separator: str
    formats: list[CellFormat]
    widths: frozenset[int]  # the usual numbers of cells in a row; sensors' rows may differ

    def row(self, line: str) -> list[str] | None:
        """A cell for each column, or None if the line has too many or too few."""
        found, width = cells.split(line, self.separator), len(self.formats)
        if len(found) >= width:
            # Words after the last column are a remark; numbers mean that two lines ran together.
            return None if any(map(cells.is_value, found[width:])) else found[:width]
        lacks_numbers = any(form.kind != "text" for form in self.formats[len(found) :])
        if lacks_numbers and len(found) not in self.widths:
            return None
        return found + [""] * (width - len(found))

    def is_data(self, line: str) -> bool:
        row = None if cells.is_comment(line) else self.row(line)
        if row is None:
            return False
        filled = [
            cell
            for cell, form in zip(row, self.formats, strict=True)
            if form.kind != "text" and not cells.is_missing(cell)
        ]
        return bool(filled) and all(map(cells.is_value, filled))


def read_head(path: Path) -> list[str]:
    head: list[str] = []
    with closing(read_lines(path)) as chunks:
        for lines in chunks:
            head += lines.texts
            if len(head) >= HEAD_LINES or sum(map(len, head)) > HEAD_CHARS:
                break
    return head[:HEAD_LINES]


def no_table(path: Path) -> UserError:
    return UserError(f"{path} holds no rows of numbers; choose a table with one sample a row.")


def find_layout(path: Path, head: list[str]) -> Layout:
    lines = [line for line in head if cells.is_row(line)]
    if not lines:
        raise no_table(path)
    separator = _declared_separator(lines[0]) or _separator(lines)
    width = len(cells.split(lines[len(lines) // 2], separator)) or 1
    sample = (cells.split(line, separator) for line in _some(lines, SAMPLE_CELLS // width))
    rows = [row for row in sample if any(map(cells.is_value, row))]
    if not rows:
        raise no_table(path)
    widths = _usual_widths([len(row) for row in rows])
    if max(widths) > MAX_COLUMNS:
        raise UserError(
            f"{path} has {max(widths)} columns and the limit is {MAX_COLUMNS}; save the table "
            "with one sample on each line."
        )
    rows = [row for row in rows if len(row) in widths]
    columns = [[row[i] for row in rows if i < len(row)] for i in range(max(widths))]
    return Layout(separator, cells.find_formats(columns, separator), widths)


def _some(lines: list[str], count: int) -> list[str]:
    """Lines from all over, in order. Every n-th could miss a sensor that has every n-th row."""
    count = min(max(count, 10), len(lines))
    return [lines[i] for i in sorted(random.Random(0).sample(range(len(lines)), count))]


def _usual_widths(widths: list[int]) -> frozenset[int]:
    """The commonest, and those that recur throughout, as titles and footers do not."""
    counts = Counter(widths)
    commonest = counts.most_common(1)[0][0]
    places = [i for i, width in enumerate(widths) if width == commonest]
    middle = places[len(places) // 2]
    throughout = set(widths[places[0] : middle]) & set(widths[middle : places[-1]])
    return frozenset([commonest, *(w for w in throughout if counts[w] > max(2, len(widths) / 30))])


def _declared_separator(line: str) -> str | None:
    found = re.match(r'(?i)"?sep=(\\t|[^\w"])', line)
    return found[1].replace("\\t", "\t") if found else None


def _separator(lines: list[str]) -> str:
    """The one that gives the most numbers. A tab stands in where there is only one column."""

    def score(separator: str) -> float:
        rows = [cells.split(line, separator)[: MAX_COLUMNS + 1] for line in sample]
        values = [[cells.is_value(cell) for cell in row if cell] for row in rows if len(row) > 1]
        if 2 * len(values) < len(sample):
            return 0
        return sum(sum(row) - 0.01 * row.count(False) for row in values)

    sample = _some(lines, SAMPLE_CELLS // max(len(lines[len(lines) // 2]), 40))
    best = max(_SEPARATORS, key=score)
    if best == cells.SPACES and score("\t") > 0:
        # Between tabs, a space may be setting off thousands.
        tabbed = (cell for line in sample for cell in cells.split(line, "\t") if cell)
        best = "\t" if all(map(cells.is_value, tabbed)) else best
    if score(best) <= 0 or (best == "," and _one_column_with_decimal_commas(lines)):
        return "\t"
    return best


def _one_column_with_decimal_commas(lines: list[str]) -> bool:
    """Whether lines such as 530,25 hold one number each, not two."""
    pairs = [line.strip().split(",") for line in lines if re.fullmatch(r"-?\d+,\d+\s*", line)]
    whole = sum(bool(re.fullmatch(r"-?\d+\s*", line)) for line in lines)
    if len(pairs) + whole < 0.9 * (len(lines) - 3):
        return False
    if any(re.fullmatch(r"[^,\d][^,]*,[^,\d][^,]*", line.strip()) for line in lines[:20]):
        return False  # a header with two names
    tails = {tail for _, tail in pairs}
    padded = sum(len(tail) > 1 and tail[0] == "0" for _, tail in pairs)
    tenths = len(tails) >= 5 and all(len(tail) == 1 for tail in tails)
    return tenths or max(padded, whole) > 0.02 * len(lines)
