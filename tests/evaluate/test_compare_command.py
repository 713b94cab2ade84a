import sys

import mne
import numpy as np
import pytest
from scipy import signal, stats

from unblink._cli import main
from unblink._correct.rivals import methods
from unblink._errors import install_command
from unblink._evaluate.compare.comparison import ALL, CAUSAL, compare
from unblink._evaluate.thesis import experiment
from unblink._io.simulated import camera_samples, to_raw
from unblink._signals.bands import band_pass
from unblink_models.wearer import Scenario, simulate


def read(path):
    return mne.io.read_raw_fif(path, preload=True, verbose="error")


@pytest.fixture(scope="module")
def wearer(tmp_path_factory):
    folder = tmp_path_factory.mktemp("wearer")
    paths = folder / "in_raw.fif", folder / "truth_raw.fif"
    arguments = ["simulate", "-o", paths[0], "--truth", paths[1], "--seconds", 40, "--rate", 125]
    assert main([*map(str, arguments), "--drift-uv", "3000"]) == 0
    return paths


def by_method(run):
    assert run.status == 0, run.err
    return {row["method"]: row for row in run.json["methods"]}


def test_every_method_is_scored_and_ranked(cli, wearer):
    run = cli("compare", wearer[0], "--truth", wearer[1], "--json")
    rows = by_method(run)
    assert set(rows) == {"none", *ALL}
    assert [row["nmse"] for row in rows.values()] == sorted(row["nmse"] for row in rows.values())
    assert rows["none"]["gain_db"] == 0
    assert min(rows[name]["snr_db"] for name in ("eye", "mlr")) > rows["none"]["snr_db"] + 15
    estimated, true = ([row[key] for row in rows.values()] for key in ("estimated_error", "nmse"))
    assert stats.spearmanr(estimated, true).statistic > 0.7
    assert rows["sobi"]["response_kept"] > 0.5
    assert rows["wavelet"]["response_kept"] > 0.95 > 0.7 > rows["wavelet"]["blink_eeg_kept"]
    assert rows["none"]["single_blink_db"] > 10 > 3 > abs(rows["gratton"]["single_blink_db"])


def test_causal_methods_are_ranked_on_the_second_half(cli, wearer, tmp_path):
    arguments = ["--truth", wearer[1], "--causal", "--no-probe", "--report", tmp_path / "r.html"]
    run = cli("compare", wearer[0], *arguments, "--json")
    rows = by_method(run)
    assert set(rows) == {"none", *CAUSAL}
    assert (run.json["live"], run.json["scored_from_s"]) == (True, 20)
    assert rows["mlr"]["response_kept"] is None
    output, lag = tmp_path / "out_raw.fif", run.json["lag_ms"]
    cli("correct", wearer[0], "-o", output, "--method", "eye", "--live", "--lag-ms", lag)
    truth, after = (
        band_pass(read(path).get_data(run.json["scored_channel"], start=20 * 125), 125)
        for path in (wearer[1], output)
    )
    snr_db = 10 * np.log10(np.sum(truth**2) / np.sum((after - truth) ** 2))
    assert rows["eye"]["snr_db"] == pytest.approx(snr_db, abs=0.01)


@pytest.mark.parametrize("name", ["fusion", "eye", "sobi", "wiener"])
def test_compare_scores_what_correct_writes(cli, wearer, tmp_path, name):
    output = tmp_path / "out_raw.fif"
    run = cli("correct", wearer[0], "-o", output, "--method", name, "--json")
    assert run.json["method"] == name
    scored = cli("compare", wearer[0], "--truth", wearer[1], "--methods", name, "--json")
    channel = scored.json["scored_channel"]
    truth, after = (band_pass(read(p).get_data(channel), 125) for p in (wearer[1], output))
    snr_db = 10 * np.log10(np.sum(truth**2) / np.sum((after - truth) ** 2))
    assert by_method(scored)[name]["snr_db"] == pytest.approx(snr_db, abs=0.01)


def test_a_rival_keeps_all_that_it_does_not_correct(cli, wearer, tmp_path):
    raw, source, output = read(wearer[0]), tmp_path / "in_raw.fif", tmp_path / "out_raw.fif"
    raw[0, 100:150] = np.nan
    raw[1, 2000] = 0.1
    raw.info["bads"] = ["Cz"]
    raw.set_annotations(mne.Annotations(3, 1, "tone")).save(source, verbose="error")
    run = cli("correct", source, "-o", output, "--method", "jade", "--report", tmp_path / "r.html")
    assert run.status == 0
    assert "marked bad: Cz" in run.err
    assert "1 EEG samples are spikes" in run.err
    raw = read(source)
    after, kept = read(output), ["Cz", "VEOG", "gaze_x", "openness"]
    np.testing.assert_array_equal(after.get_data(kept), raw.get_data(kept))
    np.testing.assert_array_equal(np.isnan(after.get_data()), np.isnan(raw.get_data()))
    assert list(after.annotations.description) == ["tone"]
    assert 20e-6 < np.std(after.get_data("Fp2") - raw.get_data("Fp2")) < 100e-6


def test_what_cannot_run_is_listed_with_the_reason(cli, wearer, tmp_path):
    source = tmp_path / "bare_raw.fif"
    read(wearer[0]).pick("eeg").rename_channels({"Fp1": "<b>$1", "Fp2": "<b>$2"}).save(source)
    report = tmp_path / "report.html"
    run = cli(
        "compare", source, "--methods", "eye,mlr,wiener,spatial", "--report", report, "--json"
    )
    assert list(by_method(run)) == ["spatial", "none"]
    reasons = {row["method"]: row["reason"] for row in run.json["skipped"]}
    assert ["--eye" in reasons["eye"], "EOG" in reasons["mlr"], "blinks" in reasons["wiener"]] == [
        1
    ] * 3
    page = report.read_text()
    assert "&lt;b&gt;$" in page
    assert "<b>" not in page
    assert page.count("<img") == 4
    output = tmp_path / "out.fif"
    cli("correct", source, "-o", output, "--method", "mlr").assert_refused("mlr needs EOG")
    assert cli("correct", source, "-o", output, "--method", "fop", "--report", report).status == 0


def test_fusion_is_compared_on_the_eeg_alone(cli, wearer, tmp_path):
    source = tmp_path / "bare_raw.fif"
    read(wearer[0]).pick("eeg").save(source)
    rows = by_method(cli("compare", source, "--methods", "fusion", "--json"))
    assert rows["fusion"]["blink_removed_db"] > 6


def test_blinks_fitted_in_the_eog_stand_in_for_a_tracker(cli, wearer, tmp_path):
    source = tmp_path / "eog_raw.fif"
    read(wearer[0]).pick(["eeg", "eog"]).save(source)
    run = cli("compare", source, "--blinks-from", "VEOG", "--methods", "eye,wiener", "--json")
    rows = by_method(run)
    assert min(rows[name]["blink_removed_db"] for name in ("eye", "wiener")) > 10


def test_the_truth_is_read_as_the_recording_is(cli, tmp_path):
    """A column named like a band of frequencies is EEG, and scaled, only if the reader is told."""
    table, rows = tmp_path / "named.csv", np.random.default_rng(0).normal(0, 20, (600, 2))
    np.savetxt(table, rows, "%.3f", ",", header="Cz,alpha", comments="")
    described = ("--rate", 100, "--unit", "uV", "--eeg", "Cz,alpha", "--methods", "mlr")
    run = cli("compare", table, "--truth", table, *described, "--json")
    assert by_method(run)["none"]["nmse"] < 1e-12


def test_a_missing_library_names_the_install_command(cli, wearer, tmp_path, monkeypatch):
    monkeypatch.delitem(sys.modules, f"{methods.__name__}.wavelet", raising=False)
    monkeypatch.setitem(sys.modules, "pywt", None)
    run = cli("compare", wearer[0], "--methods", "wavelet,mlr")
    assert run.status == 0
    assert f"Not run: wavelet: needs pywt, which comes with: {install_command('bench')}" in run.out
    run = cli("correct", wearer[0], "-o", tmp_path / "out.fif", "--method", "wavelet")
    run.assert_refused("unblink[bench]")


def test_bad_requests_are_refused(cli, wearer, tmp_path):
    source, short = wearer[0], tmp_path / "short_raw.fif"
    read(source).crop(0, 2).save(short)
    cli("compare", source, "--methods", "magic").assert_refused("magic", "sobi")
    cli("compare", source, "--trials", "tone").assert_refused("tone")
    cli("compare", source, "--truth", short).assert_refused("251 samples")
    cli("compare", source, "--report", source).assert_refused("overwrite")
    cli("compare", short).assert_refused("5 s")
    cli("compare", short, "--causal").assert_refused("10 s")
    cli("compare", source, "--causal", "--methods", "sobi").assert_refused("not causal", "rls")
    cli("compare", "--lid", "x").assert_refused("none was given")
    cli("compare", source, "--thesis").assert_refused("--thesis")
    cli("compare", "--thesis", "--runs", 0).assert_refused("runs")
    output = tmp_path / "out.fif"
    cli("correct", source, "-o", output, "--method", "sobi", "--live").assert_refused("headset")
    cli("correct", source, "-o", output, "--method", "magic").assert_refused("eye", "sobi")
    cli("simulate", "-o", output, "--montage", "10-10").assert_refused("--head bem")
    assert not output.exists()


def test_trials_in_a_real_recording_give_the_yardstick(cli, data):
    run = cli("compare", data / "eeg-eog/eeglab_data.set", "--methods", "spatial", "--json")
    rows = by_method(run)
    assert (run.json["trials"], run.json["scored_channel"]) == ("square", "FPz")
    assert rows["spatial"]["j_uv2"] < rows["none"]["j_uv2"] / 3


def test_without_an_input_it_uses_the_boundary_element_head(cli):
    run = cli("compare", "--methods", "eye,mlr", "--json")
    assert len(run.json["channels"]) == 21
    assert list(by_method(run))[-1] == "none"


def test_simulate_writes_the_boundary_element_head(cli, tmp_path):
    path = tmp_path / "bem_raw.fif"
    arguments = ["--head", "bem", "--montage", "10-10", "--eog-electrodes", 4, "--seconds", 2]
    assert cli("simulate", "-o", path, *arguments, "--json").json["eog"] == [
        "EOG6-EOG5",
        "EOG2-EOG4",
    ]
    assert read(path).get_channel_types() == ["eeg"] * 70 + ["eog"] * 4 + ["misc"] * 3


def test_the_thesis_is_regenerated_beside_its_published_figures(cli, tmp_path, monkeypatch):
    from unblink._evaluate.thesis import report, summary

    for module in (experiment, summary, report):
        monkeypatch.setattr(module, "BLINK_RATES", (0.25,))
    run = cli("compare", "--thesis", "--runs", 1, "--report", tmp_path / "thesis.html", "--json")
    table = {(row["movement"], row["method"]): row for row in run.json["table_3_2"]}
    assert table["circle", "sobi"]["published_db"] == 15.6
    for movement in experiment.MOVEMENTS:
        for name in ("eye", "fusion"):
            assert table[movement, name]["snr_db"] > max(10, table[movement, "mlr"]["snr_db"])
    assert len(run.json["figure_4_3"]) == 4 * 9
    assert "(15.6)" in (tmp_path / "thesis.html").read_text()


def test_dropped_frames_leave_the_blinks_and_the_rest_as_they_were():
    found = []
    for loss in (0, 0.1):
        simulation = simulate(Scenario(seconds=60, rate=100, camera_loss=loss))
        raw, eye = to_raw(simulation, simulation.recorded), camera_samples(simulation)
        found.append(compare(raw, eye, {}, names=["mlr"]).scorer)
    blinks = signal.find_peaks(simulation.closure, prominence=0.5)[0]
    assert len(found[0].blinks) == len(found[1].blinks) == len(blinks) > 0
    assert found[1].quiet_seconds > 0.9 * found[0].quiet_seconds > 5
