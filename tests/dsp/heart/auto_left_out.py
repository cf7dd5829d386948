"""Chooses the main constants of `auto` without one set of recordings, and scores that set.

    python -m tests.dsp.heart.auto_left_out ../shared

Each constant is tried alone at a lower and a higher value, and takes the value that is best on
the other sets. Every tracked rate counts, with no dashes, so that the errors change smoothly.
"""

import runpy
import sys
from contextlib import ExitStack
from itertools import islice
from pathlib import Path
from unittest.mock import patch

import numpy as np

from pulsebench.dsp.heart.auto import canceller, evidence, movement, phase, tracker
from pulsebench.dsp.heart.auto.method import AutoHeartRate
from pulsebench.dsp.results import Rate
from tests.dsp.helpers import preset
from tests.dsp.recordings import outputs

SETS = {"spc": 12, "bami1": 6, "wrist": 9, "capnobase": 6}  # and how many recordings of each
CONSTANTS = (
    (tracker, "STEP_BPM"),
    (canceller, "MEMORY_S"),
    (movement, "COHERENCE_WEIGHT"),
    (evidence, "OVERTONE_WEIGHT"),
    (evidence, "UNCANCELLED_WEIGHT"),
    (evidence, "EFFORT_PULL"),
    (phase, "STEADYING"),
)
FACTORS = (1, 2 / 3, 3 / 2)


def inputs(shared, name):
    """For each recording: its labels, its description and the seconds that the method gets."""
    taken = {}

    def take(method, second):
        taken[second.end_s] = method.info, second
        return Rate(None)

    with patch.object(AutoHeartRate, "update", take):
        for record, _ in islice(outputs(shared, name, preset()), SETS[name]):
            yield record["hr"], taken[1][0], [second for _, second in taken.values()]
            taken.clear()


def mean_error(recordings, rate_errors, factors):
    tuning, errors = preset(auto={"least_quality": 0}), []
    with ExitStack() as stack:
        for (module, name), factor in factors.items():
            stack.enter_context(patch.object(module, name, getattr(module, name) * factor))
        for labels, info, seconds in recordings:
            method = AutoHeartRate(info, tuning)
            trend = np.array([(s.end_s, method.update(s).value) for s in seconds], dtype=float)
            errors.append(rate_errors("hr", trend, labels)["hr_mae"])
    return np.mean(errors)


def main(shared):
    rate_errors = runpy.run_path(str(shared / "score.py"))["rate_errors"]
    sets = {name: list(inputs(shared, name)) for name in SETS}
    shipped = {name: mean_error(sets[name], rate_errors, {}) for name in SETS}
    ratios = {
        (name, constant, factor): 1.0
        if factor == 1
        else mean_error(sets[name], rate_errors, {constant: factor}) / shipped[name]
        for name in SETS
        for constant in CONSTANTS
        for factor in FACTORS
    }
    for left_out in SETS:
        others = [name for name in SETS if name != left_out]
        chosen = {
            constant: min(FACTORS, key=lambda f: sum(ratios[n, constant, f] for n in others))
            for constant in CONSTANTS
        }
        error = mean_error(sets[left_out], rate_errors, chosen)
        worst = max(ratio for key, ratio in ratios.items() if key[0] == left_out)
        print(
            f"{left_out}: shipped {shipped[left_out]:.2f}, left out {error:.2f},",
            f"worst single change {worst * shipped[left_out]:.2f};",
            *(f"{name} x {factor:.2f}" for (_, name), factor in chosen.items() if factor != 1),
        )


if __name__ == "__main__":
    main(Path(sys.argv[1]))
