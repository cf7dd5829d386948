"""A made-up PPG whose modulations can be set one by one."""

import numpy as np

from tests.dsp.helpers import bumps


def sine(per_minute, depth):
    return lambda time_s: depth * np.sin(2 * np.pi * per_minute / 60 * time_s)


def modulated(seconds, amplitude=(), interval=(), baseline=(), bpm=72, seed=0):
    """At 100 Hz. Each modulation is a list of functions of time, which add up."""
    rng, beats = np.random.default_rng(seed), [0.3]
    while beats[-1] < seconds:
        change = sum(wave(beats[-1]) for wave in interval) + rng.normal(0, 0.005)
        beats.append(beats[-1] + 60 / bpm * (1 + change))
    beats, time_s = np.array(beats), np.arange(100 * seconds) / 100
    heights = 1 + sum(wave(beats) for wave in amplitude) + rng.normal(0, 0.02, len(beats))
    pulse = bumps(seconds, beats, heights, 0.06) + bumps(seconds, beats + 0.16, 0.5 * heights, 0.12)
    return pulse + sum(wave(time_s) for wave in baseline) + rng.normal(0, 0.02, len(time_s))
