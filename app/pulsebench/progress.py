"""How a long job tells of its progress."""

from collections.abc import Callable

Progress = Callable[[float], None]
"""Told the share of the job that is done, 0 to 1. It may raise Cancelled."""


def no_progress(share: float) -> None:
    """For a job that nobody watches."""


def part_of(progress: Progress, start: float, end: float) -> Progress:
    """For one step of a job, which takes it from the share `start` to `end`."""
    return lambda share: progress(start + (end - start) * share)


def step_of(progress: Progress, index: int, count: int) -> Progress:
    """For one of `count` equal steps."""
    return part_of(progress, index / count, (index + 1) / count)
