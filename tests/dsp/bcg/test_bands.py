from itertools import pairwise
from typing import get_args

import numpy as np
import pytest

from pulsebench.dsp.bcg.bands import BAND_EDGES_HZ, Bands, kernels
from pulsebench.dsp.bcg.params import SplitParams, Wavelet

SPLITS = [SplitParams(split="band-pass"), *(SplitParams(wavelet=w) for w in get_args(Wavelet))]


@pytest.mark.parametrize("params", SPLITS)
def test_a_tone_lands_in_the_band_that_the_edges_name(params):
    for band, (low_hz, high_hz) in enumerate(pairwise(BAND_EDGES_HZ)):
        tone = np.sin(np.pi * (low_hz + high_hz) * np.arange(4000) / 100)
        assert Bands(kernels(params), 0)(tone)[2500:].std(axis=0).argmax() == band


def test_an_orthogonal_wavelet_keeps_the_energy():
    assert sum(kernel @ kernel for kernel in kernels(SplitParams())) == pytest.approx(1)


@pytest.mark.parametrize("params", SPLITS[:2])
def test_the_upper_bands_share_one_delay(params):
    energy = Bands(kernels(params)[4:], 50)(np.eye(1, 200)[0]) ** 2
    np.testing.assert_allclose(np.arange(200) @ energy / energy.sum(axis=0), 50, atol=0.51)
