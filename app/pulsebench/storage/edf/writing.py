"""Write samples as EDF+, in two passes: one for each signal's range, and one for the records."""

import math
from collections.abc import Callable
from pathlib import Path

import numpy as np

from pulsebench.errors import UserError
from pulsebench.progress import Progress, part_of
from pulsebench.samples import Floats, Marker
from pulsebench.settings.files import whole_file
from pulsebench.storage.edf import header as edf
from pulsebench.storage.edf.header import Annotation, Header, Signal
from pulsebench.storage.signal_file import BLOCK_SAMPLES, SignalFile

FIELD_CHARS = 8
DIGITAL_MAX = 32767
TIMEKEEPING_BYTES = 24  # room for the annotation that gives a record's start
RANGES_SHARE = 0.4  # of the time that an export takes


def write_edf(signals: SignalFile, path: Path, progress: Progress) -> None:
    with whole_file(path) as draft, draft.open("wb") as file:
        samples, record_s = _record_size(signals.info.rate_hz)
        records = math.ceil(signals.length / samples)
        columns = _describe_columns(signals, samples, part_of(progress, 0, RANGES_SHARE))
        texts = _annotations(signals, samples / record_s, records * samples)
        # Annotations may stand in any record, so they are dealt out evenly.
        each = math.ceil(len(texts) / records)
        room = 2 * math.ceil((TIMEKEEPING_BYTES + each * max(map(len, texts), default=0)) / 2)
        lists = Signal(edf.ANNOTATIONS, "", (-1, 1), (edf.MISSING, DIGITAL_MAX), room // 2)
        equipment = edf.SIMULATED if signals.info.simulated else "Pulsebench"
        header = Header(
            f"Startdate X X X {equipment}", "EDF+C", records, record_s, [*columns, lists]
        )
        file.write(header.to_bytes())
        batch = max(BLOCK_SAMPLES // samples, 1)
        for first in range(0, records, batch):
            count = min(batch, records - first)
            table = np.full((count * samples, len(columns)), np.nan)
            start = first * samples
            for block in signals.blocks(start, start + len(table)):
                table[block.start - start : block.end - start] = block.table
            digital = np.column_stack([*map(_digital, table.T, columns)]).astype("<i2")
            for record, values in enumerate(np.split(digital, count), first):
                own = Annotation(record * record_s, None, "").to_bytes()
                text = b"".join([own, *texts[record * each : (record + 1) * each]])
                file.write(values.T.tobytes() + text.ljust(room, b"\0"))
            part_of(progress, RANGES_SHARE, 1)((first + count) / records)


def _record_size(rate_hz: float) -> tuple[int, float]:
    """Samples and seconds of a record of 1 to 10 s: the pair that gives the rate best."""

    def error(size: tuple[int, float]) -> float:
        return round(abs(size[0] / size[1] / rate_hz - 1), 11)

    whole = [(round(rate_hz * seconds), float(seconds)) for seconds in range(1, 11)]
    others = [(n, round(n / rate_hz, 6)) for n in range(math.ceil(rate_hz), int(2 * rate_hz))]
    return min(whole + others, key=error)


def _describe_columns(signals: SignalFile, samples: int, progress: Progress) -> list[Signal]:
    info = signals.info
    count = len(info.column_names)
    low, high = np.full(count, np.inf), np.full(count, -np.inf)
    whole, holes = np.ones(count, dtype=bool), np.zeros(count, dtype=bool)
    for block in signals.blocks():
        table = np.where(np.isfinite(block.table), block.table, np.nan)
        low, high = np.fmin(low, np.fmin.reduce(table)), np.fmax(high, np.fmax.reduce(table))
        whole &= ~(table % 1 > 0).any(axis=0)
        holes |= np.isnan(table).any(axis=0)
        progress(block.end / signals.length)
    columns = []
    for i, name in enumerate(info.column_names):
        least = edf.MISSING + int(holes[i])
        bottom, top = (low[i], high[i]) if low[i] <= high[i] else (0, 0)
        if whole[i] and top - bottom <= DIGITAL_MAX - least:
            # Counts that fit into 16 bits are kept exactly, one to a level.
            top = max(top, bottom + 1)
            digital = least, least + int(top - bottom)
        else:
            digital = least, DIGITAL_MAX
        physical = _fitted(bottom, math.floor, name), _fitted(top, math.ceil, name)
        if physical[0] == physical[1]:
            physical = physical[0], _fitted(top + 1, math.ceil, name)
        sensor, unit = ("PPG", "") if i < info.channels else ("Accelerometer", "g")
        columns.append(Signal(name, unit, physical, digital, samples, sensor))
    return columns


def _fitted(value: float, outward: Callable[[float], int], name: str) -> float:
    """The nearest number on the outer side that fits into a field of the header."""
    for decimals in range(6, -1, -1) if abs(value) < 10**FIELD_CHARS else ():
        fitted: float = outward(value * 10**decimals) / 10**decimals
        if len(edf.number_field(fitted)) <= FIELD_CHARS:
            return fitted
    raise UserError(f"{name} reaches {value:g}, which is more than EDF can state; export as CSV.")


def _digital(values: Floats, signal: Signal) -> Floats:
    levels = np.round((values - signal.physical[0]) / signal.gain) + signal.digital[0]
    return np.where(np.isfinite(levels), levels.clip(*signal.digital), edf.MISSING)


def _annotations(signals: SignalFile, rate_hz: float, padded_length: int) -> list[bytes]:
    spans = [(gap.start, gap.count, edf.GAP_TEXT) for gap in signals.gaps()]
    if padded_length > signals.length:
        spans.append((signals.length, padded_length - signals.length, edf.PADDING_TEXT))
    found = [Annotation(start / rate_hz, count / rate_hz, text) for start, count, text in spans]
    found += [
        Annotation(event.sample / rate_hz, None, event.note or "Marker")
        for event in signals.events()
        if isinstance(event, Marker)
    ]
    return [annotation.to_bytes() for annotation in sorted(found, key=lambda a: a.onset_s)]
