"""XDF files from any recorder."""

import gzip
import struct

import numpy as np
import pytest
from files_helpers import chunk, noise, stream, write_xdf

from unblink import InputError
from unblink._io.inputs import open_input

TIMES, VALUES = np.arange(1000) / 250, noise(2, 1000)
FRAMES = np.arange(240) / 60


def eeg(name="amp", stamps=100 + TIMES, samples=VALUES.T, unit="microvolts", **more):
    return stream(name, "EEG", 250, stamps, samples, ["Fp1", "HEOG"], unit, **more)


def eye(stamps=100 + FRAMES, labels=("gaze_x", "openness"), unit="", **more):
    return stream("tracker", "Gaze", 60, stamps, noise(240, 2) / 5, labels, unit, **more)


def markers(stamps, texts, **more):
    return stream("cues", "Markers", 0, stamps, texts, **more)


@pytest.fixture
def opened(tmp_path):
    return lambda *streams, **options: open_input(write_xdf(tmp_path / "in.xdf", *streams), options)


@pytest.mark.parametrize(("unit", "volts"), [("microvolts", 1e-6), ("mV", 1e-3), ("-6", 1e-6)])
def test_eeg_markers_and_eye_share_one_timeline_across_a_gap(opened, unit, volts):
    kept = np.delete(np.arange(1000), range(300, 420))
    given = opened(
        stream("nothing", "EEG", 250, [], np.empty((0, 3))),
        eye(100.5 + FRAMES),
        eeg(stamps=100 + TIMES[kept], samples=VALUES.T[kept], unit=unit),
        markers([50, 103], ["early", "<b>go</b>"]),
    )
    raw = given.raw
    assert (raw.n_times, raw.get_channel_types()) == (1000, ["eeg", "eog"])
    np.testing.assert_allclose(raw.get_data()[:, kept], VALUES[:, kept] * volts)
    assert np.isnan(raw.get_data()[:, 300:420]).all()
    assert list(raw.annotations.description) == ["BAD_gap", "<b>go</b>"]
    np.testing.assert_allclose(raw.annotations.onset, [1.2, 3])
    np.testing.assert_allclose(given.eye.time, 0.5 + FRAMES, atol=1e-9)
    assert (given.alignment.method, given.alignment.confidence) == ("timestamps", "high")
    assert "lacks 120 samples" in given.warnings[0]
    assert "1 markers outside" in given.warnings[1]


def test_clock_offsets_bring_streams_from_two_computers_together(opened):
    def offsets(value):
        return [(t - value, value) for t in (99, 104, 109)]

    given = opened(eeg(offsets=offsets(0)), eye(9101 + FRAMES, host="b", offsets=offsets(-9000)))
    np.testing.assert_allclose(given.eye.time, 1 + FRAMES, atol=1e-4)


def test_an_eye_stream_on_an_unknown_clock_is_not_guessed(opened):
    streams = eeg(), eye(9101 + FRAMES, host="b")
    given = opened(*streams)
    assert given.eye is None
    assert "no time overlap" in given.warnings[0]
    with pytest.raises(InputError, match="cannot align"):
        opened(*streams, eye_stream="tracker")


def test_streams_and_eye_channels_are_chosen_by_name(opened):
    streams = eeg("A"), eeg("B", samples=2 * VALUES.T), eye(labels=("x", "y"), unit="pixels")
    with pytest.raises(InputError, match=r"more than one EEG stream.*--stream: 1 'A'"):
        opened(*streams)
    for wanted in ("b", "2"):
        given = opened(*streams, stream=wanted)
        np.testing.assert_allclose(given.raw.get_data(), 2e-6 * VALUES)
    assert "in pixels" in given.warnings[0]
    given = opened(eeg(), eye(labels=("u", "v")))
    assert given.eye is None
    assert "--gaze X,Y" in given.warnings[0]
    given = opened(*streams, stream="A", gaze_names=["x", "y"], gaze_scale=0.5)
    assert np.ptp(given.eye.signals["gaze_y"]) == pytest.approx(np.ptp(noise(240, 2)[:, 1]) / 10)


def test_a_log_is_no_marker(tmp_path):
    log = stream("Notes", "Log", 0, [100], ["started"])
    raw = open_input(write_xdf(tmp_path / "in.xdf", eeg(), markers([103], ["go"]), log), {}).raw
    assert list(raw.annotations.description) == ["go"]


def test_a_cut_or_compressed_file_opens(tmp_path):
    whole = write_xdf(tmp_path / "in.xdf", eeg()).read_bytes()
    (tmp_path / "in.xdf").write_bytes(whole[:-1000])
    given = open_input(tmp_path / "in.xdf", {})
    np.testing.assert_allclose(given.raw.get_data(), 1e-6 * VALUES[:, :900])
    assert "cut short" in given.warnings[0]
    (tmp_path / "in.xdfz").write_bytes(gzip.compress(whole))
    assert open_input(tmp_path / "in.xdfz", {}).raw.n_times == 1000


def test_a_cut_eye_file_is_said_to_be_cut(opened, tmp_path):
    path = write_xdf(tmp_path / "eye.xdf", eye())
    path.write_bytes(path.read_bytes()[:-100])
    assert "eye.xdf is damaged or cut short" in opened(eeg(), eye=path, eye_start=0).warnings[0]


@pytest.mark.parametrize(
    ("streams", "tail", "words"),
    [
        ([], b"", "no EEG stream"),
        ([markers([1], ["a"])], b"", "no EEG stream"),
        ([eeg(count=10**9)], b"", "1,000,000,000 channels"),
        ([markers([1], ["a"])], chunk(3, struct.pack("<IBI", 1, 4, 2**32 - 1)), "4,294,967,295"),
        ([eeg()], chunk(2, b"\2\0\0\0<info"), "as XDF"),
        ([eeg(stamps=np.r_[TIMES[:-1], np.nan])], b"", "not numbers"),
    ],
    ids=range(6),
)
def test_an_unusable_file_is_refused(cli, tmp_path, streams, tail, words):
    path = write_xdf(tmp_path / "in.xdf", *streams)
    path.write_bytes(path.read_bytes() + tail)
    cli("correct", path, "-o", tmp_path / "out.edf").assert_refused(words)
