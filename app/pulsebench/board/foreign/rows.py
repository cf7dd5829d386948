"""What the foreign decoders give."""

from dataclasses import dataclass

from pulsebench.samples import Floats


@dataclass(frozen=True, eq=False)
class Rows:
    names: tuple[str, ...]  # one for each column; empty strings where the stream names none
    table: Floats  # (rows, columns)
