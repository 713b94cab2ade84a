"""A BIDS sidecar may lie in any folder above its files, and the nearest has the last word."""

import gzip
import json

import numpy as np
import pytest

from unblink import InputError
from unblink._io.bids import copy_sidecars, read_bids_eye
from unblink._io.eye.columns import Choices

ABOUT = {"Columns": ["openness"], "SamplingFrequency": 100, "StartTime": 0}


@pytest.fixture
def eeg(tmp_path):
    (folder := tmp_path / "sub-1" / "eeg").mkdir(parents=True)
    (tmp_path / "dataset_description.json").write_text("{}")
    (folder / "sub-1_task-a_physio.tsv.gz").write_bytes(gzip.compress(b"1\n0\n1\n"))
    return folder / "sub-1_task-a_eeg.edf"


def test_eye_tracking_inherits_its_description(tmp_path, eeg):
    (tmp_path / "task-a_physio.json").write_text(json.dumps(ABOUT))
    (tmp_path / "task-b_physio.json").write_text('{"SamplingFrequency": 5}')
    (tmp_path / "sub-1" / "sub-1_physio.json").write_text('{"StartTime": 2}')
    np.testing.assert_allclose(read_bids_eye(eeg, Choices()).eye.time.whole(), [2, 2.01, 2.02])


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (json.dumps(ABOUT | {"SamplingFrequency": 0}), "SamplingFrequency above 0"),
        (json.dumps(ABOUT | {"StartTime": np.nan}), "StartTime"),
        ('{"StartTime": 0,}', r"physio\.json is not a JSON object.*line 1"),
    ],
)
def test_a_fault_in_the_description_is_named(tmp_path, eeg, text, words):
    (tmp_path / "physio.json").write_text(text)
    with pytest.raises(InputError, match=words):
        read_bids_eye(eeg, Choices())


def test_a_derivative_gets_what_its_source_inherits(tmp_path, eeg):
    (tmp_path / "task-a_eeg.json").write_text('{"EEGReference": "Cz", "PowerLineFrequency": 50}')
    eeg.with_suffix(".json").write_text('{"EEGReference": "M1"}')
    (tmp_path / "channels.tsv").write_text("name\nCz\n")
    (folder := tmp_path / "derivatives").mkdir()
    copy_sidecars(eeg, folder / "sub-1_task-a_desc-unblink_eeg.bdf")
    channels, about = (file.read_text() for file in sorted(folder.iterdir()))
    assert channels == "name\nCz\n"
    assert json.loads(about) == {"EEGReference": "M1", "PowerLineFrequency": 50}
