"""`fusion` from file to file: what it says it used, what it marks, and what it holds."""

import tracemalloc
from dataclasses import replace
from importlib import import_module

import mne
import numpy as np
import pytest

import unblink
from core_helpers import snr_db
from unblink._io.simulated import camera_samples, to_raw
from unblink_models.headset import VirtualHeadset
from unblink_models.headset.worlds import Wearer
from unblink_models.wearer import Scenario, simulate

SCENARIO = Scenario(seconds=90, seed=3, camera_lag=0.08).with_real_errors()


@pytest.fixture(scope="module")
def wearer():
    return simulate(SCENARIO)


def corrected(raw, folder, **options):
    raw.save(folder / "in_raw.fif", overwrite=True, verbose="error")
    (folder / "out_raw.fif").unlink(missing_ok=True)
    summary = unblink.correct_file(folder / "in_raw.fif", folder / "out_raw.fif", **options)
    return mne.io.read_raw(folder / "out_raw.fif", verbose="error"), summary


def test_the_eeg_alone_serves_only_when_asked_by_name(wearer, tmp_path):
    raw = to_raw(wearer, wearer.recorded).pick("eeg")
    with pytest.raises(unblink.InputError, match="fusion corrects from the EEG alone"):
        corrected(raw, tmp_path)
    out, summary = corrected(raw, tmp_path, method="fusion", report=tmp_path / "report.html")
    assert "the EEG itself" in (tmp_path / "report.html").read_text(encoding="utf-8")
    assert (summary.basis, summary.references) == (["eeg"], [])
    assert summary.flagged_seconds == pytest.approx(out.annotations.duration.sum(), abs=0.01)
    assert snr_db(wearer, out.get_data() * 1e6, 0) > 3


@pytest.mark.parametrize("live", [False, True])
@pytest.mark.parametrize("scale", [1e-4, 1e3])
def test_eog_of_any_scale_serves_alike(wearer, scale, live):
    usual, scaled = (
        unblink.correct_raw(
            to_raw(wearer, wearer.recorded * np.c_[[1] * 8 + [k] * 2]).pick(["eeg", "eog"]),
            live=live,
        ).get_data()
        for k in (1, scale)
    )
    assert snr_db(wearer, scaled * 1e6, 30) > max(snr_db(wearer, usual * 1e6, 30) - 1, 3)


def test_it_says_when_it_found_nothing(wearer):
    raw = to_raw(wearer, wearer.clean).pick("eeg")
    with pytest.warns(unblink.UnblinkWarning, match="nothing was subtracted"):
        out = unblink.correct_raw(raw, camera_samples(wearer), lag=0.08)
    np.testing.assert_allclose(out.get_data(), raw.get_data(), atol=1e-9)


def test_a_large_file_is_corrected_offline_without_being_held(wearer, tmp_path, monkeypatch):
    whole, said = corrected(to_raw(wearer, wearer.recorded), tmp_path)
    least_db = (
        snr_db(wearer, whole.get_data() * 1e6, 0) - 1.5
    )  # short stretches tell the lag less well
    for name, value in {
        "_correct.lazily._LARGEST_IN_MEMORY": 0,
        "_correct.lazily._OPENING_S": 30,
        "_correct.feed._BLOCK_VALUES": 20_000,
        "_io.lazy_raw._VALUES_AT_ONCE": 20_000,
        "_signals.spool._IN_MEMORY_BYTES": 1000,
    }.items():
        monkeypatch.setattr(f"unblink.{name}", value)
    out, summary = corrected(to_raw(wearer, wearer.recorded), tmp_path)
    assert not summary.live
    assert (summary.lag_ms, summary.basis) == (pytest.approx(said.lag_ms, abs=8), said.basis)
    assert snr_db(wearer, out.get_data() * 1e6, 0) > least_db
    assert len(out.annotations) > 10

    def peak_bytes(seconds):
        long = simulate(replace(SCENARIO, seconds=seconds))
        to_raw(long, long.recorded).save(tmp_path / f"{seconds}_raw.fif", verbose="error")
        tracemalloc.start()
        unblink.correct_file(tmp_path / f"{seconds}_raw.fif", tmp_path / f"{seconds}_out_raw.fif")
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return peak

    samples_bytes = 600 * 250 * len(whole.ch_names) * 8
    assert peak_bytes(900) - peak_bytes(300) < 0.3 * samples_bytes


@pytest.mark.parametrize("method", ["eye", "eye-classic", "lms"])
def test_the_other_methods_give_the_same_in_pieces(wearer, tmp_path, monkeypatch, method):
    raw, options = to_raw(wearer, wearer.recorded), {"method": method, "lag": 0.08, "highpass": 0.5}
    whole = corrected(raw, tmp_path, **options)[0].get_data()
    monkeypatch.setattr("unblink._correct.lazily._LARGEST_IN_MEMORY", 0)
    monkeypatch.setattr("unblink._correct.lazily._OPENING_S", 30)
    monkeypatch.delattr("unblink._correct.file.correct_loaded")
    np.testing.assert_array_equal(corrected(raw, tmp_path, **options)[0].get_data(), whole)


def test_a_headsets_flags_reach_the_session_and_its_export(cli, tmp_path):
    session, blocks = tmp_path / "session.xdf", []
    world = Wearer(blink_rate=0.6, real_errors=True)
    with VirtualHeadset(world=world, speed=4) as headset, unblink.connect(headset.path) as device:
        assert device.settings()["method"] == "fusion"
        unblink.record(device.stream(16), session, on_block=blocks.append)
    flagged = np.concatenate([b.start + np.flatnonzero(b.flagged) for b in blocks]) / 250
    assert 1 < flagged.size / 250 < 12

    assert cli("export", session, "-o", tmp_path / "out_raw.fif").status == 0
    marks = mne.io.read_raw(tmp_path / "out_raw.fif", verbose="error").annotations
    marks = marks[marks.description == "blink/estimated"]
    since = flagged[:, None] + 1e-3 - marks.onset
    assert ((since > 0) & (since < marks.duration)).any(axis=1).all()
    assert marks.duration.sum() < 1.2 * flagged.size / 250


def test_a_rehearsal_on_real_eeg_is_no_evidence_that_the_camera_predicts_it(data, monkeypatch):
    monkeypatch.syspath_prepend(data.parent / "tools")
    monkeypatch.setattr("sys.dont_write_bytecode", True)
    gaze = np.genfromtxt(data / "eog-gaze/EOG_S1.txt", delimiter=",", skip_header=1)[:, 1]
    case = import_module("score_single").cap(np.nan_to_num(gaze), 908, wander_uv=50, coupled=False)
    info = mne.create_info(case.names, case.rate, "eeg")
    raw = mne.io.RawArray(case.eeg * 1e-6, info, verbose="error")
    with pytest.warns(unblink.UnblinkWarning):
        out = unblink.correct_raw(raw, unblink.EyeSamples(**case.eye))
    assert case.score(out.get_data() * 1e6)["change"] < 0.01
