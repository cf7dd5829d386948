import csv
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path

import numpy as np

COMMAND = [sys.executable, "-m", "pulsebench"]


def wait_until(condition, seconds=60):
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.01)
    return value


@contextmanager
def running(*words):
    """The real command, as another process."""
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen([*COMMAND, *map(str, words)], **pipes) as process:
        try:
            yield process
        finally:
            process.terminate()


@contextmanager
def simulator(*words):
    """Gives the port of a `pulsebench simulate`."""
    with running("simulate", *words) as process:
        yield process.stdout.readline().strip()


def write_csv(path, simulation):
    info, table = simulation.info, simulation.block.table
    rows = np.c_[np.arange(len(table)) / info.rate_hz, table]
    header = ",".join(["time_s", *info.column_names])
    np.savetxt(path, rows, fmt="%.9g", delimiter=",", header=header, comments="")
    return path


def read_csv(path):
    with Path(path).open(newline="", encoding="utf-8-sig") as file:
        return list(csv.DictReader(file))
