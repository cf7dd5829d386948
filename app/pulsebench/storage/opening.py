"""Open a file of samples."""

from pathlib import Path

import numpy as np

from pulsebench.errors import UserError
from pulsebench.samples import ACC_NAMES, Floats, Progress, StreamInfo
from pulsebench.storage.recording import Recording
from pulsebench.storage.signal_file import ImportOptions, SignalFile


class _PlainCsv(SignalFile):
    def __init__(self, path: Path, options: ImportOptions) -> None:
        with path.open(encoding="utf-8-sig") as file:
            names = file.readline().strip().split(",")
            table = np.loadtxt(file, delimiter=",", ndmin=2)
        ppg = [i for i, name in enumerate(names) if name.startswith("ppg")]
        acc = [names.index(name) for name in ACC_NAMES if name in names]
        time = table[:, names.index("time_s")]
        rate = options.rate_hz or float(f"{(len(time) - 1) / (time[-1] - time[0]):.6g}")
        self._table = table[:, ppg + acc]
        info = StreamInfo(rate, len(ppg), bool(acc), path.name)
        super().__init__(path, info, len(table), [], [], [])

    def _read(self, start: int, end: int) -> Floats:
        return self._table[start:end]

    def close(self) -> None:
        del self._table


def open_signals(
    path: Path,
    options: ImportOptions = ImportOptions(),  # noqa: B008 (it is immutable)
    progress: Progress | None = None,
) -> SignalFile:
    try:
        with path.open("rb") as file:
            if file.read(6) == b"SQLite":
                return Recording(path)
        signals = _PlainCsv(path, options)
    except (OSError, ValueError, IndexError) as error:
        raise UserError(f"Cannot read {path} ({error}); give a CSV of time_s,ppg1,….") from None
    if progress:
        progress(1.0)
    return signals
