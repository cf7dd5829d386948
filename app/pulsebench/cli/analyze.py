"""pulsebench analyze"""

import argparse
from pathlib import Path

from pulsebench.cli import options
from pulsebench.cli.progress import progress_line


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", type=Path, metavar="FILE", help="a recording, CSV, text or EDF")
    parser.add_argument(
        "--out", type=Path, required=True, metavar="trends.csv", help="HR and RR for each second"
    )
    parser.add_argument("--beats", type=Path, metavar="beats.csv", help="times and intervals")
    options.add_preset_option(parser, "a recording's own settings, else auto")
    options.add_column_options(parser)


def run(args: argparse.Namespace) -> int:
    from pulsebench.bench.analysis import analyze, write_results

    options.refuse_same_file(args.file, args.out, args.beats)
    tuning = options.preset(args.preset) if args.preset else None
    with options.open_input(args) as signals, progress_line("Analysing") as progress:
        write_results(analyze(signals, tuning, progress), args.out, args.beats)
    return 0
