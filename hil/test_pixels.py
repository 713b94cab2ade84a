"""From the camera's pixels to corrected EEG: the headset tracks the eye itself."""

from pathlib import Path


def test_pixels_to_corrected_eeg(headset):
    result = headset.replay(Path(__file__).parent / "sessions" / "pixels.film.npz")
    result.assert_passed()
    assert {result.checks[name].status for name in ("host", "golden", "quality")} == {"passed"}
