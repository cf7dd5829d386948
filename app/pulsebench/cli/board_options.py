"""The options that choose a board."""

from __future__ import annotations

import argparse
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from pulsebench.settings.connection import Connection


def add_board_options(
    parser: argparse.ArgumentParser, *, required: bool
) -> argparse._MutuallyExclusiveGroup:
    """Gives the group of sources, of which only one may be used."""
    source = parser.add_mutually_exclusive_group(required=required)
    source.add_argument("--demo", action="store_true", help="a simulated board and wearer")
    source.add_argument("--serial", metavar="PORT", help="a serial port or a pyserial URL")
    parser.add_argument("--baud", type=int, help="the serial port's speed")
    return source


def connection(args: argparse.Namespace) -> Connection | None:
    """None unless a real link was chosen."""
    from pulsebench.settings.connection import Connection

    return Connection(address=args.serial, baud=args.baud) if args.serial else None
