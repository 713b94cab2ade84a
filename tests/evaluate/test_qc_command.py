import mne
import numpy as np
import pytest
from scipy import signal

from unblink import EyeSamples
from unblink._evaluate.qc.check import check
from unblink._io.simulated import to_raw
from unblink_models.wearer import Scenario, simulate

RATE = 125
TIMES = np.arange(100 * RATE) / RATE


def wearer(seed=0, **changes):
    scenario = Scenario(seconds=100, rate=RATE, seed=seed, drift_uv=3000, **changes)
    simulation = simulate(scenario)
    return to_raw(simulation, simulation.recorded).drop_channels(["gaze_x", "gaze_y", "openness"])


def plant(raw, channels, microvolts):
    picks = [raw.ch_names.index(name) for name in channels]
    raw[picks, :] = raw.get_data(picks) + 1e-6 * np.asarray(microvolts)
    return raw


def during(start, stop):
    return (start <= TIMES) & (stop > TIMES)


def found(quality, kind):
    return [(f.onset, f.onset + f.duration) for f in quality.findings if f.kind == kind]


@pytest.fixture
def still():
    return wearer(movement="none")


@pytest.mark.parametrize("movement", ["none", "natural"])
def test_little_of_a_clean_recording_is_flagged_though_it_has_blinks(movement):
    checked = [check(wearer(seed, movement=movement), None, {}) for seed in range(5)]
    assert not any(quality.bad_channels for quality in checked)
    assert np.mean([quality.flagged_seconds() / quality.seconds for quality in checked]) < 0.03


def test_bad_electrodes_are_named(still):
    rng = np.random.default_rng(0)
    plant(still, ["F7"], rng.normal(0, 40, TIMES.size))
    plant(still, ["Oz"], 150 * np.sin(2 * np.pi * 50 * TIMES))
    still[still.ch_names.index("Cz"), :] = 0.1875
    quality = check(still, None, {})
    assert list(quality.bad_channels) == ["F7", "Cz", "Oz"]
    assert quality.bad_channels["Cz"] == "flat"
    assert quality.flagged_seconds() < 3


def test_an_electrode_that_keeps_popping_is_bad(still):
    pops = signal.lfilter([400], [1, -0.97], np.arange(TIMES.size) % (3 * RATE) == 50)
    assert list(check(plant(still, ["Pz"], pops), None, {}).bad_channels) == ["Pz"]


def test_filter_transients_are_found_at_both_ends(still):
    settling = 900 * np.exp(-TIMES / 0.8)
    plant(still, still.ch_names[:8], np.outer(np.linspace(-1, 1, 8), settling + settling[::-1]))
    (start, settled), (unsettled, end) = found(check(still, None, {}), "filter_transient")
    assert (start, end) == (0, 100)
    assert 2 <= settled <= 4
    assert 96 <= unsettled <= 98


@pytest.mark.parametrize("source", ["HEOG", "F7 and F8"])
def test_a_glance_aside_is_found(still, source):
    plant(still, ["HEOG", "F8", "F7"], np.outer([250, 70, -70], during(40.5, 43.5)))
    if source != "HEOG":
        still.drop_channels("HEOG")
    assert found(check(still, None, {}), "horizontal_eye_movement") == [(40, 41), (43, 44)]


def test_a_head_movement_is_found(still):
    ramp = 120 * np.clip(TIMES - 30, 0, 1) - 120 * np.clip((TIMES - 31) / 20, 0, 1)
    plant(still, still.ch_names[:8], ramp)
    assert found(check(still, None, {}), "head_movement") == [(30, 31)]


def test_electrodes_that_drift_apart_are_found(still):
    plant(still, still.ch_names[:8], np.outer(np.linspace(-80, 80, 8), during(60, 65)))
    assert found(check(still, None, {}), "electrode_drift") == [(60, 65)]


def test_brief_faults_are_found_in_their_own_channel(still):
    plant(still, ["Pz"], during(20.2, 20.9) * np.random.default_rng(0).normal(0, 90, TIMES.size))
    plant(still, ["Fz"], 2000 * (np.arange(TIMES.size) == 50 * RATE))
    still[still.ch_names.index("Oz"), 70 * RATE : 72 * RATE] = np.nan
    still[still.ch_names.index("Cz"), 80 * RATE : 85 * RATE] = still.get_data("Cz")[0, 80 * RATE]
    quality = check(still, None, {})
    own = {f.kind: (f.onset, f.channels) for f in quality.findings if f.channels}
    assert own.pop("flat") in [(80, ["Cz"]), (81, ["Cz"])]
    assert own == {"sporadic_change": (20, ["Pz"]), "spike": (50, ["Fz"]), "missing": (70, ["Oz"])}
    assert (quality.bad_channels, quality.warnings) == ({}, [])  # findings are not told twice


def test_the_spike_rows_of_the_uci_file_are_found(cli, data):
    path = data / "formats/uci/eeg-eye-state.csv"
    table = np.loadtxt(path, delimiter=",", skiprows=1)[:, :-1]
    rows = np.flatnonzero(np.abs(table - np.median(table, axis=0)).max(axis=1) > 1000)
    result = cli("qc", path, "--rate", 128, "--json").json
    spikes = [f for f in result["findings"] if f["kind"] == "spike"]
    assert len(rows) == 4
    assert [(f["onset"] * 128, f["duration"] * 128) for f in spikes] == [(r, 1) for r in rows]
    assert not result["bad_channels"]
    assert result["flagged_share"] < 0.1


def test_the_output_is_marked_and_loses_nothing(cli, still, tmp_path):
    source, output, again = (tmp_path / f"{name}_raw.fif" for name in ("in", "out", "again"))
    plant(still, ["Fz"], 2000 * (np.arange(TIMES.size) == 50 * RATE))
    still[still.ch_names.index("Cz"), :] = 0
    still.rename_channels({"Cz": "<i>$"}).set_annotations(mne.Annotations(30, 0, "tone"))
    still.crop(10).save(source)
    run = cli("qc", source, "-o", output, "--report", tmp_path / "qc.html")
    assert "Bad electrode <i>$: flat" in run.out
    assert "<i>" not in (tmp_path / "qc.html").read_text()
    before, after = (mne.io.read_raw_fif(path) for path in (source, output))
    np.testing.assert_array_equal(after.get_data(), before.get_data())
    assert after.info["bads"] == ["<i>$"]
    marks = {a["description"]: a["onset"] - after.first_time for a in after.annotations}
    assert (marks["tone"], marks["BAD_spike"]) == pytest.approx((20, 40))
    assert cli("qc", output, "-o", again).status == 0
    assert len(mne.io.read_raw_fif(again).annotations) == len(after.annotations)


def test_a_format_without_bad_channels_gets_a_note(cli, still, tmp_path):
    still[still.ch_names.index("Cz"), :] = 0
    still.save(tmp_path / "in_raw.fif")
    output = tmp_path / "in_raw.fif.bdf"
    assert cli("qc", tmp_path / "in_raw.fif", "-o", output).status == 0
    assert "faulty electrode Cz" in mne.io.read_raw_bdf(output).annotations.description


def test_the_muscle_low_pass_is_applied_only_on_request(cli, tmp_path):
    times = np.arange(20 * 250) / 250
    alpha, muscle = (2e-5 * np.sin(2 * np.pi * hertz * times) for hertz in (10.3, 80.4))
    source, output = tmp_path / "in_raw.fif", tmp_path / "out_raw.fif"
    mne.io.RawArray([alpha + muscle], mne.create_info(["T7"], 250, "eeg")).save(source)
    assert cli("qc", source, "-o", output, "--lowpass").status == 0
    after = mne.io.read_raw_fif(output)
    assert after.info["lowpass"] == 45
    np.testing.assert_allclose(after.get_data()[0, 250:-250], alpha[250:-250], atol=2e-7)
    cli("qc", source, "--lowpass").assert_refused("-o")
    cli("qc", source, "-o", output, "--lowpass", 200).assert_refused("125")
    cli("qc", source, "--threshold", 0).assert_refused("threshold")
    cli("qc", source, "-o", source).assert_refused("overwrite")


def test_a_dead_camera_or_eog_does_not_stop_the_check(still):
    still[still.ch_names.index("VEOG"), :] = 0
    assert check(still, None, {}).warnings == ["left out, being flat: VEOG"]
    dead = EyeSamples(TIMES, openness=np.full(TIMES.size, np.nan))
    quality = check(still, dead, {})
    assert "only the EEG was used: no eye signal" in quality.warnings[0]
    assert "sporadic_change" in quality.scores
