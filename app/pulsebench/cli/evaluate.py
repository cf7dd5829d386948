"""pulsebench evaluate"""

import argparse
import math
import sys
from pathlib import Path

from pulsebench.cli import options
from pulsebench.cli.progress import progress_line
from pulsebench.errors import UserError

_HEADINGS = ("mae", "mape_pct", "rmse", "shown_pct")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("file", type=Path, metavar="FILE", help="a recording, CSV, text or EDF")
    add(
        "--reference",
        type=Path,
        required=True,
        metavar="ref.csv",
        help="a table of time_s with hr_bpm, rr_brpm or both",
    )
    add("--report", type=Path, metavar="R.html", help="trends, fitted line and Bland-Altman plot")
    add(
        "--preset",
        action="append",
        metavar="NAME|FILE.toml",
        help="may be repeated (default: every shipped preset)",
    )
    options.add_column_options(parser)


def run(args: argparse.Namespace) -> int:
    from pulsebench.bench.evaluation import compare, rates_of
    from pulsebench.bench.evaluation_report import Results, write_evaluation
    from pulsebench.progress import step_of
    from pulsebench.settings.files import require_writable
    from pulsebench.settings.presets import shipped_presets
    from pulsebench.storage.reference import read_reference

    for source in (args.file, args.reference):
        options.refuse_same_file(source, args.report)
    require_writable(args.report)
    tunings = {name: options.preset(name) for name in args.preset or shipped_presets()}
    reference = read_reference(args.reference)
    for note in reference.notes:
        print(note, file=sys.stderr)
    results: Results = {}
    with options.open_input(args) as signals, progress_line("Evaluating") as progress:
        for index, (name, tuning) in enumerate(tunings.items()):
            time_s, hr, rr = rates_of(signals, tuning, step_of(progress, index, len(tunings))).T
            for rate, estimate, truth in (("hr", hr, reference.hr), ("rr", rr, reference.rr)):
                if truth is not None and len((found := compare(time_s, estimate, truth)).time_s):
                    results.setdefault(rate, {})[name] = found
            if not results:
                raise UserError(
                    f"No time in {args.reference} falls within the {len(time_s)} s of {args.file}; "
                    "give its times in seconds from the start of the recording."
                )
    width = max(map(len, [*tunings, "preset"])) + 2
    print(f"rate  {'preset':{width}}" + "".join(f"{heading:>11}" for heading in _HEADINGS))
    for rate, presets in results.items():
        for name, found in presets.items():
            figures = (found.mae, found.mape, found.rmse, 100 * found.shown)
            cells = (
                f"{value:11.2f}" if math.isfinite(value) else f"{'-':>11}" for value in figures
            )
            print(f"{rate:6}{name:{width}}{''.join(cells)}")
    if args.report:
        simulated = signals.info.simulated
        write_evaluation(args.report, results, args.file.name, args.reference.name, simulated)
    return 0
