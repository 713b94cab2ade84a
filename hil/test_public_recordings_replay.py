"""The start of each public recording that has an eye signal or an EOG."""

from pathlib import Path

import pytest

DATA = Path(__file__).resolve().parents[2] / "shared" / "data"
GOLDEN = Path(__file__).parent / "golden"
RECORDINGS = {
    "eeg-eyelid/ear_eog_raw.fif": {"seconds": 40, "lid": "EAR-avg_ear", "lag": 0.12},
    "eog-gaze/EOG_S1.txt": {
        "seconds": 40,
        "unit": "mV",
        "eeg": ["EOG"],
        "gaze": ["GAZE_INTERPOLATED"],
        "lag": 0.024,
    },
    "eeg-eog/eeglab_data.set": {
        "seconds": 30,
        "eog": ["EOG1-EOG2"],
        "eeg": ["FPz", "F3", "Fz", "Oz"],
    },
}


@pytest.mark.skipif(not DATA.is_dir(), reason="the public recordings are not at ../shared/data")
@pytest.mark.parametrize("name", RECORDINGS, ids=lambda name: name.partition("/")[0])
def test_public_recording(headset, name):
    result = headset.replay(DATA / name, golden=GOLDEN, **RECORDINGS[name])
    result.assert_passed()
    assert result.checks["golden"].status == "passed"
