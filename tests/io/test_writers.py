"""What is written reopens in independent readers, or says what was lost."""

import csv
import threading
import tracemalloc
from datetime import UTC, datetime, timedelta

import mne
import numpy as np
import pyedflib
import pytest
from files_helpers import noise, raw_of

from unblink import EyeSamples, InputError, read_eye
from unblink._io import atomic, blocks
from unblink._io.atomic import replacing, syncing
from unblink._io.eeg.output import check_output, write_recording
from unblink._io.eye.table import write_eye
from unblink._io.inputs import open_input

START = datetime(2024, 2, 29, 23, 59, 58, 250_000, UTC)
TEXTS = ["=1+1", 'a "b", c; d', "Größe 眼", "007", "x | y", "+SUM(A1)", "# note"]
both = pytest.mark.parametrize("ending", ["edf", "bdf"])


@pytest.fixture(autouse=True)
def small_blocks(monkeypatch):
    monkeypatch.setattr("unblink._io.lazy_raw._VALUES_AT_ONCE", 2000)


def edflib(path):
    with pyedflib.EdfReader(str(path)) as file:
        values = np.array([file.readSignal(i) for i in range(file.signals_in_file)])
        start = datetime(*file.getStartdatetime().timetuple()[:6], tzinfo=UTC)
        start += timedelta(seconds=file.starttime_subsecond / 1e7)
        return values, file.getSignalHeaders(), file.readAnnotations(), start


def annotated(rate=250.0, samples=2500):
    raw = raw_of(noise(3, samples), rate)
    raw.set_meas_date(START)
    return raw.set_annotations(mne.Annotations([0, 1, 1, 2, 2, 3, 4], [0.5] * 7, TEXTS))


@both
@pytest.mark.parametrize(
    ("rate", "samples"), [(250, 2500), (256, 2561), (250 / 3, 997), (83.34, 999)]
)
def test_values_start_and_annotations_reopen(tmp_path, ending, rate, samples):
    raw, path = annotated(rate, samples), tmp_path / f"out.{ending}"
    notes = write_recording(raw, path)
    values, headers, (onsets, durations, texts), start = edflib(path)
    step = 0.002 if ending == "edf" else 2e-5
    np.testing.assert_allclose(values[:, :samples], raw.get_data() * 1e6, atol=step)
    assert [(h["label"], h["dimension"]) for h in headers] == [(n, "uV") for n in raw.ch_names]
    assert headers[0]["sample_frequency"] == pytest.approx(rate, rel=1e-7)
    assert start == START
    padding = values.shape[1] - samples
    assert bool(padding) == any(f"{padding} samples were added" in note for note in notes)
    assert sorted(texts) == sorted(TEXTS + ["BAD_ACQ_SKIP"] * bool(padding))
    np.testing.assert_allclose(onsets[:7], raw.annotations.onset, atol=1e-6)
    np.testing.assert_allclose(durations[:7], 0.5)

    again = mne.io.read_raw(path, verbose="error")
    np.testing.assert_allclose(again.get_data(), values * 1e-6, atol=1e-12)
    np.testing.assert_allclose(again.annotations.onset[:7], raw.annotations.onset, atol=1e-6)
    assert abs(again.info["meas_date"] - START) < timedelta(seconds=1)


@pytest.mark.parametrize("ending", ["bdf", "csv", "fif"])
def test_a_cropped_recording_starts_later(tmp_path, ending):
    path = tmp_path / f"out_raw.{ending}"
    write_recording(annotated().crop(2.752), path)
    again = open_input(path, {}).raw
    np.testing.assert_allclose(
        again.annotations.onset - again.first_time, [0.248, 1.248], atol=1e-5
    )
    assert abs((blocks.start_of(again) - START).total_seconds() - 2.752) < 0.003


@pytest.mark.parametrize("samples", [100, 30_000])
@pytest.mark.parametrize("kind", ["eeg", "misc"])
def test_one_spike_does_not_flatten_an_edf(tmp_path, samples, kind):
    values = noise(1, samples)
    values[0, 50] = 7e8
    notes = write_recording(raw_of(values, 100.0, types=kind), tmp_path / "out.edf")
    assert np.delete(np.abs(edflib(tmp_path / "out.edf")[0] - values), 50).max() < 0.26
    assert notes == ["1 samples of C0 were clipped; FIF would keep them"]


def test_drift_is_coarsened_with_a_warning_and_not_clipped(tmp_path):
    values = noise(1, 5000) + np.linspace(-90_000, 90_000, 5000)
    (note,) = write_recording(raw_of(values), tmp_path / "out.edf")
    assert "coarse steps: C0 (2.7 uV)" in note
    np.testing.assert_allclose(edflib(tmp_path / "out.edf")[0], values, atol=1.4)
    assert write_recording(raw_of(values), tmp_path / "out.bdf") == []


@both
def test_holes_are_held_and_annotated_across_blocks(tmp_path, ending):
    values = noise(3, 2500) + 5000
    values[0, :1300], values[1, 400:1700], values[1, -5:], values[2] = (
        np.nan,
        np.inf,
        np.nan,
        np.nan,
    )
    (note,) = write_recording(raw_of(values), tmp_path / f"out.{ending}")
    assert "NaN in C0, C1, C2" in note
    read, _, (onsets, durations, texts), _ = edflib(tmp_path / f"out.{ending}")
    np.testing.assert_allclose(read[0, :1300], values[0, 1300], atol=0.01)
    np.testing.assert_allclose(read[1, 400:1700], values[1, 399], atol=0.01)
    np.testing.assert_allclose(read[np.isfinite(values)], values[np.isfinite(values)], atol=0.01)
    assert sorted(zip(np.rint(onsets * 250), np.rint(durations * 250), texts, strict=True)) == [
        (0, 1300, "BAD_missing C0"),
        (0, 2500, "BAD_missing C2"),
        (400, 1300, "BAD_missing C1"),
        (2495, 5, "BAD_missing C1"),
    ]


@both
def test_other_channels_keep_their_values_and_are_not_taken_for_eeg(tmp_path, ending):
    codes, ratio = np.resize([0, 1, 0, 65535], 500), np.linspace(0.0101, 0.0302, 500)
    names, types = ["Cz", "flat", "TRG", "ratio"], ["eeg", "eeg", "stim", "misc"]
    raw = raw_of([noise(1, 500)[0], np.full(500, -3.5), codes, ratio], 250.0, names, types)
    assert write_recording(raw, tmp_path / f"out.{ending}") == []
    values = edflib(tmp_path / f"out.{ending}")[0]
    np.testing.assert_array_equal(values[2], codes)
    np.testing.assert_allclose(values[[1, 3]], [np.full(500, -3.5), ratio], atol=1e-6)
    again = open_input(tmp_path / f"out.{ending}", {}).raw
    assert again.get_channel_types() == ["eeg", "eeg", "misc", "misc"]


def test_names_dates_and_texts_that_edf_cannot_hold(tmp_path):
    names = ["a very long channel name 1", "a very long channel name 2", "EDF Annotations", "Öz"]
    raw = raw_of(noise(4, 500), names=names)
    raw.set_meas_date(datetime(1970, 1, 2, tzinfo=UTC))
    raw.set_annotations(mne.Annotations([1], [0], ["a\x14+5\x15b\nc"]))
    notes = write_recording(raw, tmp_path / "out.edf")
    _, headers, (_, _, texts), _ = edflib(tmp_path / "out.edf")
    assert len({header["label"] for header in headers}) == 4
    assert list(texts) == ["a +5 b c"]
    assert "1970-01-02" in notes[0]
    assert "renamed" in notes[1]


def test_a_burst_of_annotations_is_spread_over_the_records(tmp_path):
    raw = raw_of(noise(1, 25_000))
    texts = [f"event {i}" for i in range(2000)]
    raw.set_annotations(mne.Annotations(np.arange(2000) / 2000, 0, texts))
    write_recording(raw, tmp_path / "out.edf")
    assert list(edflib(tmp_path / "out.edf")[2][2]) == texts
    assert (tmp_path / "out.edf").stat().st_size < 120_000


@pytest.mark.parametrize("ending", ["edf", "bdf", "csv", "fif"])
def test_a_single_sample_can_be_written(tmp_path, ending):
    write_recording(raw_of([[12.5]]), tmp_path / f"out_raw.{ending}")
    again = open_input(tmp_path / f"out_raw.{ending}", {"rate": 250}).raw
    assert again.get_data()[0, 0] == pytest.approx(12.5e-6, rel=1e-4)


def test_csv_reopens_and_its_text_stays_text(tmp_path):
    raw = annotated(250 / 3).rename_channels({"C0": "=cmd", "C1": "a;=b"})
    raw[2, 7] = np.nan
    write_recording(raw, tmp_path / "out.csv")
    with (tmp_path / "out.csv").open(encoding="utf-8", newline="") as file:
        header, *rows = csv.reader(file)
    assert header == [
        "time",
        "'=cmd",
        "a;=b",
        "C2",
        "unix_time",
        "annotation",
        "annotation_duration",
    ]
    numbers = np.array([row[:5] for row in rows], float).T
    np.testing.assert_allclose(numbers[1:4], raw.get_data() * 1e6, atol=5e-5)
    np.testing.assert_allclose(numbers[4] - START.timestamp(), raw.times, atol=2e-6)
    assert not any(row[5].startswith(("=", "+", "-", "@")) for row in rows)

    again = open_input(tmp_path / "out.csv", {}).raw
    assert (again.ch_names, again.info["meas_date"]) == (raw.ch_names, START)
    assert again.info["sfreq"] == pytest.approx(250 / 3, rel=1e-8)
    assert sorted(again.annotations.description) == sorted(TEXTS)
    np.testing.assert_allclose(again.annotations.onset, raw.annotations.onset, atol=0.006)
    np.testing.assert_allclose(again.get_data(), raw.get_data(), atol=5e-11)


@pytest.mark.parametrize(("ending", "samples"), [("bdf", 40_000), ("csv", 4000)])
def test_memory_does_not_grow_with_the_recording(tmp_path, ending, samples):
    peaks = []
    for length in (samples, 5 * samples):
        raw_of(noise(4, length)).save(tmp_path / "in_raw.fif", overwrite=True, verbose="error")
        raw = open_input(tmp_path / "in_raw.fif", {}, preload=False).raw
        tracemalloc.start()
        write_recording(raw, tmp_path / f"out.{ending}")
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
        assert not raw.preload
    assert peaks[1] - peaks[0] < 0.25 * (4 * 4 * samples * 8)


def test_the_eye_table_keeps_any_scale_and_lost_samples(tmp_path):
    eye = EyeSamples([0, 0.01, 5000], gaze_x=[1.5, np.nan, -2], openness=[2e-7, 1.234e-7, 0])
    write_eye(eye, tmp_path / "eye.gz")
    again = read_eye(tmp_path / "eye.gz")
    np.testing.assert_array_equal(again.time, eye.time)
    np.testing.assert_equal(again.signals, eye.signals)


def test_a_failed_write_leaves_the_old_file_and_nothing_else(tmp_path):
    def write(failure):
        with replacing(tmp_path / "out.csv") as scratch:
            scratch.write_text("half")
            raise failure

    (tmp_path / "out.csv").write_text("old")
    with pytest.raises(InputError, match=r"cannot write .*out\.csv: No space"):
        write(OSError(28, "No space left on device"))
    with pytest.raises(KeyboardInterrupt):
        write(KeyboardInterrupt())
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]


def test_a_disk_error_that_only_an_early_sync_sees_fails_the_write(tmp_path, monkeypatch):
    told = threading.Event()

    def fail_once(descriptor):
        if not told.is_set():
            told.set()
            raise OSError(5, "Input/output error")

    def write():
        with replacing(tmp_path / "out.csv") as scratch, syncing(scratch):
            scratch.write_bytes(bytes(atomic._SYNC_BYTES))
            assert told.wait(60)

    monkeypatch.setattr("os.fsync", fail_once)
    (tmp_path / "out.csv").write_text("old")
    with pytest.raises(InputError, match=r"cannot write .*out\.csv: Input/output error"):
        write()
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]


def test_no_output_replaces_an_input(tmp_path):
    source = tmp_path / "in.csv"
    source.write_text("data")
    (tmp_path / "soft.csv").symlink_to(source)
    (tmp_path / "hard.csv").hardlink_to(source)
    for name in ("in.csv", "soft.csv", "hard.csv", f"../{tmp_path.name}/in.csv"):
        with pytest.raises(InputError, match="would overwrite"):
            write_recording(annotated(), tmp_path / name, [source])

    def write_split():
        with replacing(tmp_path / "out.csv", [source]) as scratch:
            scratch.write_text("first")
            scratch.with_name("in.csv").write_text("second")

    with pytest.raises(InputError, match="would overwrite"):
        write_split()
    assert source.read_text() == "data"
    assert not (tmp_path / "out.csv").exists()


@pytest.mark.parametrize(
    ("name", "words"),
    [("out.xyz", "must end in"), ("no/out.edf", "not exist"), (".", "folder"), ("x" * 300, "long")],
)
def test_a_bad_destination_is_refused_before_the_work(tmp_path, name, words):
    with pytest.raises(InputError, match=words):
        check_output(tmp_path / name)


@pytest.mark.parametrize("command", ["correct", "qc", "compare", "thesis", "demo"])
def test_a_report_does_not_replace_another_recording(cli, tmp_path, command):
    source, other = tmp_path / "in_raw.fif", tmp_path / "other.bdf"
    cli("simulate", "-o", source, "--seconds", 10)
    other.write_bytes(b"\xffBIOSEMI")
    arguments = {
        "correct": ("correct", source, "-o", tmp_path / "out.bdf"),
        "thesis": ("compare", "--thesis"),
        "demo": ("demo",),
    }.get(command, (command, source))
    cli(*arguments, "--report", other).assert_refused("would overwrite", "other.bdf")
    assert other.read_bytes() == b"\xffBIOSEMI"


def test_a_report_replaces_an_earlier_one_of_any_name(cli, tmp_path):
    source, report = tmp_path / "in_raw.fif", tmp_path / "report"
    cli("simulate", "-o", source, "--seconds", 10)
    assert [cli("qc", source, "--report", report).status for _ in range(2)] == [0, 0]


def test_a_page_does_not_replace_xml(cli, tmp_path):
    layout = tmp_path / "coordinates.xml"
    layout.write_text("<?xml version='1.0'?><sensors/>")
    cli("demo", "--report", layout).assert_refused("would overwrite")
    assert "sensors" in layout.read_text()
