"""`pulsebench analyze` on one hour and on ten, start-up included."""

import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from tests.helpers import COMMAND

TOUR_S = 180


def write_tours(path, hours):
    import numpy as np

    from pulsebench.simulator.offline import simulate

    run = simulate(TOUR_S, "tour")
    with Path(path).open("w") as file:
        file.write(",".join(["time_s", *run.info.column_names]) + "\n")
        for tour in range(hours * 3600 // TOUR_S):
            time_s = tour * TOUR_S + np.arange(len(run.block)) / 100
            np.savetxt(file, np.c_[time_s, run.block.table], fmt="%.9g", delimiter=",")


def run_once(words):
    began = time.perf_counter()
    child = subprocess.Popen([*COMMAND, *words], stderr=subprocess.DEVNULL)
    _, child.returncode, usage = os.wait4(child.pid, 0)
    seconds = time.perf_counter() - began
    assert child.returncode == 0
    return seconds, usage.ru_maxrss / 1000


def analyze(folder, hours, runs):
    path = f"{folder}/in.csv"
    # Written by another process, since a child's peak memory starts from its parent's.
    subprocess.run([sys.executable, "-m", __spec__.name, path, str(hours)], check=True)
    words = ["analyze", path, "--out", f"{folder}/t.csv", "--beats", f"{folder}/b.csv"]
    times, sizes = zip(*(run_once(words) for _ in range(runs)), strict=True)
    seconds = statistics.median(times)
    print(
        f"{hours} h: {seconds:.1f} s ({min(times):.1f} to {max(times):.1f}), "
        f"{3600 * hours / seconds:.0f} times real time, {max(sizes):.0f} MB"
    )
    return seconds


if __name__ == "__main__":
    if sys.argv[1:]:
        write_tours(sys.argv[1], int(sys.argv[2]))
    else:
        with tempfile.TemporaryDirectory() as folder:
            one, ten = analyze(folder, 1, runs=5), analyze(folder, 10, runs=1)
        print(f"ten hours take {ten / one:.1f} times as long")
