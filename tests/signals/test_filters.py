"""Our quick filters against the libraries' slower ones."""

import numpy as np
import pytest
from scipy import ndimage, signal

from unblink._signals import changes
from unblink._signals.bands import band_pass, bridged

ROWS = np.random.default_rng(0).normal(0, 1, (3, 4000)).cumsum(axis=1) + 1000


@pytest.mark.parametrize(
    ("rate", "low", "high"), [(250, 0.5, 40), (2048, 0.1, 5), (60, 8, 13), (60, 1, 27)]
)
def test_the_band_pass_is_scipys(rate, low, high):
    sections = signal.butter(2, [low, high], "bandpass", fs=rate, output="sos")
    padding = min(round(rate / low), ROWS.shape[1] - 1)
    expected = signal.sosfiltfilt(sections, ROWS, padtype="even", padlen=padding)
    np.testing.assert_allclose(band_pass(ROWS, rate, low, high), expected, rtol=0, atol=1e-5)


def test_band_changes_are_scipys_filter_of_the_steps():
    sections = signal.butter(2, [0.7, 6], "bandpass", fs=50, output="sos")
    expected = signal.sosfiltfilt(sections, np.diff(ROWS), padtype="constant")
    np.testing.assert_allclose(changes.band_changes(ROWS, 50, (0.7, 6)), expected, atol=1e-12)


def test_a_band_beyond_half_the_rate_is_refused():
    with pytest.raises(ValueError, match="no band"):
        changes.band_changes(ROWS, 20, (1, 12))


@pytest.mark.parametrize("row", [ROWS[0], np.round(ROWS[1] / 2)], ids=["noise", "ties"])
def test_the_median_of_five_is_scipys(row):
    np.testing.assert_array_equal(
        changes._median_of_five(np.pad(row, 2, "reflect")),
        ndimage.median_filter(row, 5, mode="mirror"),
    )


def test_bridging_leaves_its_input_alone():
    row = np.array([np.nan, 1, np.inf, 3])
    assert bridged(row).tolist() == [1, 1, 2, 3]
    assert bridged(np.array([row, row * np.nan])).tolist() == [[1, 1, 2, 3], [0, 0, 0, 0]]
    assert np.isnan(row[0])
