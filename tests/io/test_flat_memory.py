"""`correct --live` and `export` hold no input whole, and give what they would if they did."""

import errno
import gc
import tempfile
import tracemalloc
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from files_helpers import SESSION, raw_of, stream, write_table, write_xdf

from unblink import correct_file
from unblink._io.export import export_file
from unblink._io.inputs import open_input
from unblink._io.session.reader import Session
from unblink._io.session.writer import SessionWriter
from unblink._stream.blocks import Gap
from unblink_models.wearer import Scenario, simulate

SMALL = {
    "_correct.lazily._OPENING_S": 3,
    "_io.lazy_raw._VALUES_AT_ONCE": 4000,
    "_io.text.table._CELLS_AT_ONCE": 2000,
    "_io.xdf.streams._VALUES_AT_ONCE": 2000,
    "_io.eeg.edf_ranges._KEPT_SAMPLES": 100,
    "_signals.series._BLOCK": 1000,
    "_signals.series._DIGIT_BITS": 8,
    "_signals.spool._IN_MEMORY_BYTES": 1000,
}


def shrink(monkeypatch):
    for name, value in SMALL.items():
        monkeypatch.setattr(f"unblink.{name}", value)


@cache
def wearer(seconds):
    """With a gap, and an electrode whose offset leaves the core's range after the opening."""
    made = simulate(Scenario(seconds=seconds, camera_loss=0.02, blink_rate=1))
    times = np.arange(made.recorded.shape[1]) / 250
    eeg = made.recorded[:8] + np.outer(np.arange(8) == 7, 3e5 * (times > 4))
    kept = (times < 5) | (times >= 6)
    return made, times[kept], dict(zip(made.channels, eeg[:, kept].round(3), strict=False))


def session(folder, seconds):
    source, path = Session(SESSION), folder / "in.xdf"
    blocks, start = list(source.blocks()), 0
    with SessionWriter(path, source.info) as writer:
        while start < seconds * source.info.rate:
            for i, block in enumerate(blocks):
                gap = Gap(start, 30) if start and not i else None
                start += 30 * bool(gap)
                times = 100 + np.arange(start, start + len(block)) / source.info.rate
                chunk = replace(block._chunk, start=start, setup=blocks[0]._chunk.setup)
                bare = {"markers": (), "_snapshots": ()}
                writer.write(replace(block, time=times, _chunk=chunk, gap=gap, **bare))
                start += len(block)
    return path, {}


def tables(folder, seconds):
    made, times, eeg = wearer(seconds)
    notes = np.where(np.arange(times.size) == 1700, "go", "")
    write_table(folder / "eye.csv", {"time": made.camera_time} | made.camera)
    path = write_table(folder / "in.csv", {"time": times} | eeg | {"annotation": notes})
    return path, {"eye": folder / "eye.csv"}


def other_xdf(folder, seconds):
    made, times, eeg = wearer(seconds)
    eye = np.column_stack([*made.camera.values()])
    streams = (
        stream("amp", "EEG", 250, 9 + times, np.column_stack([*eeg.values()]), list(eeg), "uV"),
        stream("eye", "Gaze", 60, 9 + made.camera_time, eye, list(made.camera)),
        stream("cues", "Markers", 0, [16], ["go"]),
    )
    return write_xdf(folder / "in.xdf", *streams), {}


def wrong_unit(folder, seconds):
    """The eye is in channels, and its openness in a unit that the core cannot take as it is."""
    made, times, eeg = wearer(seconds)
    lid = 9000 * np.interp(times, made.camera_time, made.camera["openness"])
    rows = [*(1e3 * row for row in eeg.values()), lid]
    raw = raw_of(rows, names=[*eeg, "openness"], types=["eeg"] * 8 + ["misc"])
    raw.save(folder / "in_raw.fif", verbose="error", overwrite=True)
    return folder / "in_raw.fif", {"unit": "mV"}


every_source = pytest.mark.parametrize("write", [session, tables, other_xdf, wrong_unit])


@every_source
def test_streaming_changes_nothing(tmp_path, monkeypatch, write):
    path, reading = write(tmp_path, 12)

    def results(name):
        outputs = tmp_path / f"{name}_raw.fif", tmp_path / f"{name}.csv"
        summary = correct_file(path, outputs[0], live=True, lag=0.03, highpass=0, **reading)
        export_file(path, outputs[1], reading)
        return summary, open_input(outputs[0], {}).raw, outputs[1].read_bytes()

    whole = results("whole")
    shrink(monkeypatch)
    monkeypatch.delattr("unblink._correct.file.correct_loaded")
    streamed = results("streamed")
    assert sorted(streamed[0].warnings) == sorted(whole[0].warnings)
    assert replace(streamed[0], warnings=[]) == replace(whole[0], warnings=[])
    np.testing.assert_array_equal(streamed[1].get_data(), whole[1].get_data())
    assert streamed[1].annotations == whole[1].annotations
    assert streamed[2] == whole[2]


@every_source
def test_memory_stays_far_below_what_the_samples_would_take(tmp_path, monkeypatch, write):
    shrink(monkeypatch)
    # The check of the alignment holds a few minutes at a time, which test_stretches.py measures.
    monkeypatch.setattr("unblink._io.align.stretches.SHORTEST_S", 60)
    monkeypatch.setattr("unblink._correct.feed._BLOCK_VALUES", 4000)
    monkeypatch.setattr("unblink._correct.guard._STRETCH_S", 0.5)

    def peaks(seconds):
        (folder := tmp_path / str(seconds)).mkdir()
        path, reading = write(folder, seconds)
        for work in (
            lambda: correct_file(path, folder / "out_raw.fif", live=True, **reading),
            lambda: export_file(path, folder / "out.bdf", reading),
        ):
            gc.collect()  # so that the collector runs at the same moments each time
            tracemalloc.start()
            work()
            yield tracemalloc.get_traced_memory()[1]
            tracemalloc.stop()

    list(peaks(12))  # for the imports, some of which a short recording does not reach
    growth = np.subtract(list(peaks(48)), list(peaks(16)))
    assert growth.max() < 0.5 * (48 - 16) * 250 * 8 * 8


@pytest.mark.parametrize("write", [tables, other_xdf])
def test_a_full_temporary_folder_is_named(cli, tmp_path, monkeypatch, write):
    def full(*_, **__):
        raise OSError(errno.ENOSPC, "No space left on device")

    path, _ = write(tmp_path, 12)
    shrink(monkeypatch)
    monkeypatch.setattr(tempfile, "TemporaryFile", full)
    cli("export", path, "-o", tmp_path / "out.bdf").assert_refused("No space left", "TMPDIR")
