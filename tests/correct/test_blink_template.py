import mne
import numpy as np
import pytest

import unblink
from unblink._correct.blink_template import fit_lid, with_gaze
from unblink_models.wearer import Scenario, simulate


@pytest.fixture(scope="module")
def wearer():
    return simulate(Scenario(seconds=60, seed=5, drift_uv=2000, camera_lag=0.08))


@pytest.fixture(scope="module")
def raw(wearer):
    kinds = ["eog" if "EOG" in name else "eeg" for name in wearer.channels]
    info = mne.create_info(list(wearer.channels), 250, kinds)
    return mne.io.RawArray(wearer.recorded * 1e-6, info, verbose="error")


@pytest.mark.parametrize("sign", [1, -1])
def test_the_fitted_lid_follows_the_true_one(wearer, raw, sign):
    volts = sign * raw.get_data("VEOG")[0]
    volts[:20] = np.nan
    lid, blinks = fit_lid(volts, 250)
    assert blinks == pytest.approx(np.sum(np.diff(1 * (wearer.closure > 0.5)) > 0), abs=1)
    closure = np.interp(lid.time, raw.times, wearer.closure)
    assert np.corrcoef(lid.signals["openness"], closure)[0, 1] < -0.97


def test_saccades_are_not_blinks():
    wearer = simulate(Scenario(seconds=60, seed=6, blink_rate=0))
    assert fit_lid(wearer.recorded[wearer.channels.index("VEOG")] * 1e-6, 250)[1] <= 1


def test_gaze_is_not_made_up_across_gaps():
    lid = unblink.EyeSamples([0, 0.12, 0.17, 0.5, 2], openness=np.ones(5))
    eye = unblink.EyeSamples([0.1, 0.15, 0.2, 0.25, 1], gaze_x=[0, 5, np.nan, 1, 1])
    assert with_gaze(lid, eye).signals["gaze_x"] == pytest.approx(
        [np.nan, 2, np.nan, np.nan, np.nan], nan_ok=True
    )


@pytest.mark.parametrize("channel", ["VEOG", "Fp1"])
def test_it_stands_in_for_the_lid_beside_a_late_gaze(wearer, raw, channel):
    gaze = {name: wearer.camera[name] for name in ("gaze_x", "gaze_y")}
    eye = unblink.EyeSamples(wearer.camera_time, **gaze)
    without, fitted = (
        (
            unblink.correct_raw(raw, eye, method="eye", blinks_from=name).get_data()[0] * 1e6
            - wearer.clean[0]
        ).std()
        for name in (None, channel)
    )
    assert fitted < 0.4 * without


def test_the_command_needs_no_tracker(cli, raw, tmp_path):
    raw.save(tmp_path / "in_raw.fif", verbose="error")
    command = ("correct", tmp_path / "in_raw.fif", "-o", tmp_path / "out_raw.fif", "--blinks-from")
    result = cli(*command, "Fp1-Cz", "--json").json
    assert (result["method"], result["lag_ms"]) == ("fusion", None)
    assert result["references"][-1].endswith("blinks fitted in Fp1-Cz")
    cli(*command, "VEOG", "--live").assert_refused("--live")
    cli(*command, "VEOG", "--lid", "HEOG").assert_refused("not both")
    cli(*command, "VEOG", "--method", "lms", "--eog", "HEOG").assert_refused("not both")
    cli(*command, "VEOX").assert_refused("unknown channel")


def test_a_channel_without_blinks_is_refused():
    noise = np.random.default_rng(0).normal(0, 1e-5, (2, 5000))
    raw = mne.io.RawArray(noise, mne.create_info(["Fp1", "Cz"], 250, "eeg"), verbose="error")
    with pytest.raises(unblink.InputError, match="no blink in Fp1"):
        unblink.correct_raw(raw, blinks_from="Fp1")


def test_fitted_blinks_end_the_warning_about_inferred_ones(cli, tmp_path):
    source, eye = tmp_path / "in_raw.fif", tmp_path / "eye.csv"
    assert cli("simulate", "-o", source, "--eye-table", eye, "--seconds", "20").status == 0
    eye.write_text("\n".join(line.rpartition(",")[0] for line in eye.read_text().splitlines()))
    said = [
        " ".join(unblink.correct_file(source, tmp_path / "out.csv", eye=eye, **given).warnings)
        for given in ({}, {"blinks_from": "VEOG"})
    ]
    assert ["more of each remains" in text for text in said] == [True, False]


def test_fitted_blinks_are_not_credited_to_a_camera(cli, tmp_path):
    source = tmp_path / "in_raw.fif"
    assert cli("simulate", "-o", source, "--seconds", "20").status == 0
    mne.io.read_raw(source, verbose="error").pick("eeg").save(tmp_path / "eeg_raw.fif")
    summary = unblink.correct_file(
        tmp_path / "eeg_raw.fif", tmp_path / "out.csv", blinks_from="Fp1"
    )
    [line] = [line for line in summary.describe() if line.startswith("Based on")]
    assert line.startswith("Based on: the eye signals")
