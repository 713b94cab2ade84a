"""The stored session, as the commands that read files see it."""

import struct

import mne
import numpy as np
import pytest
from files_helpers import SESSION

from unblink import InputError
from unblink._io.eeg.stamped import GAP_LABEL, Naming
from unblink._io.inputs import open_input
from unblink._io.session import layout, xdf
from unblink._io.session.as_raw import session_raw
from unblink._io.session.reader import Session
from unblink._io.xdf.recording import XdfFile
from unblink._stream.blocks import Gap

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def damaged(folder, stream, field, value):
    """With one number of the stream's tenth chunk replaced. Field 0 is a timestamp."""
    data = bytearray(SESSION.read_bytes())
    with SESSION.open("rb") as file:
        file.read(len(xdf.MAGIC))
        places = [
            file.tell() - len(content) + 2 + content[0]
            for tag, number, content in xdf.read_chunks(file)
            if (tag, number) == (xdf.SAMPLES, stream)
        ]
    struct.pack_into("<d", data, places[9] + 8 * field, value)
    (folder / "damaged.xdf").write_bytes(data)
    return folder / "damaged.xdf"


@pytest.mark.parametrize("name", ["raw", "corrected"])
def test_every_command_takes_the_same_names_for_its_streams(name):
    exported = session_raw(Session(SESSION), name).get_data("eeg")
    np.testing.assert_array_equal(open_input(SESSION, {"stream": name}).raw.get_data(), exported)


@pytest.mark.parametrize(("field", "value"), [(1, 1e308), (2, 1e6), (3, np.inf)])
def test_an_impossible_eye_sample_is_named_as_damage(tmp_path, field, value):
    with pytest.raises(InputError, match="is damaged at sample"):
        list(Session(damaged(tmp_path, layout.EYE, field, value)).blocks())


@pytest.mark.parametrize("value", [np.nan, np.inf])
def test_an_impossible_timestamp_does_not_lose_the_eeg(cli, tmp_path, value):
    given = open_input(damaged(tmp_path, layout.RAW, 0, value), {})
    assert given.raw.n_times == Session(SESSION).samples
    assert given.eye is None
    assert "the eye stream was not used" in given.warnings[-1]
    path = damaged(tmp_path, layout.CORRECTED, 0, value)
    assert cli("export", path, "-o", tmp_path / "out.bdf").status == 0


def test_gaps_are_annotated_together_as_mne_sorts_at_every_call(monkeypatch):
    calls, append = [], mne.Annotations.append
    monkeypatch.setattr(mne.Annotations, "append", lambda *a: calls.append(append(*a)))
    file = XdfFile(SESSION)
    file._session.gaps = [Gap(start, 1) for start in range(0, 200, 2)]
    raw = file.recording(file.eeg_stream(None), None, None, Naming()).raw
    assert list(raw.annotations.description).count(GAP_LABEL) == 100
    assert len(calls) <= 2  # one is for the markers
