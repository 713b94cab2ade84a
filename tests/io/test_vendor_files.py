"""What a file holds counts for more than its name, its headings or one field of its header."""

import struct
from datetime import UTC, datetime

import mne
import numpy as np
import pytest
import scipy.io
from files_helpers import UNIX, noise, raw_of, stream, write_edf, write_table, write_xdf

from unblink import InputError
from unblink._io.align.triggers import eeg_triggers
from unblink._io.eeg import mne_readers
from unblink._io.export import export_file
from unblink._io.inputs import open_input
from unblink._signals.channels import find_eeg, kind_by_name

N = np.arange(600)
EEG = noise(16, 600).round(2)


def eeg_of(given):
    names = find_eeg(given.raw.info, None, set())
    return names, given.raw.get_data(names) * 1e6


def marks(given):
    rate = given.raw.info["sfreq"]
    return [(round(a["onset"] * rate), a["description"]) for a in given.raw.annotations]


def rows(path, columns, above="", separator=","):
    lines = (separator.join(map(str, row)) for row in zip(*columns, strict=True))
    path.write_text(above + "\n".join(lines) + "\n")
    return path


@pytest.mark.parametrize(
    ("kind", "names"),
    [
        ("eeg", "Fp1,FCz,AFF1h,TP10,T7,P,A1,M2,E12,EXG1,EEG Fpz-Cz,EEG.AF3,RAW_TP9,POz,FC5,Ch 3"),
        ("stim", "triggerStream,Status,STI 014,MarkerValueInt,MARKER_HARDWARE,Marker Channel"),
        (
            "misc",
            "EEG.RAWCQ,MARKERTYPE,COUNTER,CQ_AF3,EEG.RawCq,POW.AF3.BetaL,Delta_TP9,HSI_AF7,GYROX,MarkerIndex",
        ),
        ("misc", "TIME_STAMP_s,lsl_ts,SampleCounter,Battery Level,Validation Indicator,x_dir"),
    ],
)
def test_names(kind, names):
    assert {name: kind_by_name(name) for name in names.split(",")} == dict.fromkeys(
        names.split(","), kind
    )


def test_unknown_columns_are_judged_by_their_numbers(tmp_path):
    columns = {"n": N % 256, "unix_ts": int(UNIX) + N // 250, "lsl_ts": 8e4 + N / 250}
    columns |= {"Fp1": EEG[0], "left ear": EEG[1], "O2": 0 * N, "state": N // 200}
    columns |= {
        "tilt": EEG[2] / 2000,
        "score": np.where(N % 50, np.nan, 3),
        "TTL": N * 0 + 255 - 250 * (N == 9),
    }
    path = write_table(tmp_path / "in.csv", columns)
    given = open_input(path, {})
    assert eeg_of(given)[0] == ["Fp1", "left ear", "O2"]
    assert (given.raw.info["sfreq"], given.raw.info["meas_date"].timestamp()) == (250, int(UNIX))
    assert eeg_triggers(given.raw) == [(9 / 250, "5")]
    assert "not EEG, and copied: n, state, tilt, score; time: lsl_ts" in given.warnings[0]
    assert "tilt" in eeg_of(open_input(path, {"eeg_names": ["tilt"]}))[0]


def test_the_note_on_columns_accounts_for_every_one(tmp_path):
    columns = dict(zip(["Fp1", "VEOG", "ECG", "gx", "openness"], EEG, strict=False))
    options = {"rate": 250, "gaze_names": ["gx"], "lid_name": "openness"}
    assert open_input(write_table(tmp_path / "in.csv", columns), options).warnings == []
    (note,) = open_input(write_table(tmp_path / "in.csv", columns | {"n": N}), options).warnings
    assert note.endswith("Fp1; EOG: VEOG; eye signals: gx, openness; not EEG, and copied: ECG, n")


@pytest.mark.parametrize("eog", ["Right AUX", "right aux-Fp2"])
def test_a_column_that_is_named_as_eog_holds_a_voltage(cli, tmp_path, eog):
    path = write_table(tmp_path / "in.csv", {"Fp1": EEG[0], "Fp2": EEG[1], "Right AUX": EEG[2]})
    output = tmp_path / "out_raw.fif"
    run = cli("correct", path, "--rate", 250, "--method", "lms", "--eog", eog, "-o", output)
    assert run.status == 0
    raw = open_input(output, {}).raw
    np.testing.assert_allclose(raw.get_data("eog") * 1e6, EEG[2:3])


def test_a_renamed_brainvision_header_keeps_its_pauses(tmp_path):
    EEG[0].astype("<f4").tofile(tmp_path / "a.eeg")
    (tmp_path / "a.vmrk").write_text(
        "Brain Vision Data Exchange Marker File, Version 1.0\n[Marker Infos]\n"
        "Mk1=New Segment,,1,1,0,20240305100000000000\n"
        "Mk2=New Segment,,301,1,0,20240305100013000000\n"
    )
    (tmp_path / "b.vhdr").write_text(
        "Brain Vision Data Exchange Header File Version 1.0\n[Common Infos]\nDataFile=a.eeg\n"
        "MarkerFile=a.vmrk\nDataFormat=BINARY\nDataOrientation=MULTIPLEXED\nNumberOfChannels=1\n"
        "SamplingInterval=10000\n[Binary Infos]\nBinaryFormat=IEEE_FLOAT_32\n"
        "[Channel Infos]\nCh1=Fp1,,1\n"
    )
    assert open_input(tmp_path / "b.vhdr", {}).pauses == {3: 10}


def test_emotiv(tmp_path):
    above = "title:a, headset type:EPOCPLUS, sampling rate:eeg_128;mot_64, version:2.1\n"
    above += (
        "Timestamp,EEG.Counter,EEG.AF3,EEG.F7,MarkerValueInt,EEG.MarkerHardware,CQ.AF3,PM.Focus\n"
    )
    soft, hard = np.where(N == 300, "7", ""), 5 * (N // 10 == 40)
    columns = [UNIX + N / 128, N % 128, *EEG[:2] + 4200, soft, hard, 4 + 0 * N, EEG[3]]
    given = open_input(rows(tmp_path / "in.csv", columns, above), {})
    names, values = eeg_of(given)
    assert (names, marks(given)) == (["EEG.AF3", "EEG.F7"], [(300, "7"), (400, "5")])
    np.testing.assert_allclose(values, EEG[:2] + 4200)
    np.testing.assert_array_equal(given.raw.get_data("EEG.Counter")[0], N % 128)


def mind_monitor(path, period):
    stamps = [
        f"{datetime.fromtimestamp(UNIX + t, UTC):%F %T.%f}"[:-3] for t in N // 12 * 12 * period
    ]
    lines = [f"{t},0.7,{a},{b},801.2,1" for t, a, b in zip(stamps, *EEG[:2], strict=True)]
    lines.insert(101, f"{stamps[100]},,,,,,/muse/elements/blink")
    header = "TimeStamp,Alpha_TP9,RAW_TP9,RAW_AF7,AUX_RIGHT,HeadBandOn,Elements"
    path.write_text("\n".join([header, *lines]) + "\n")
    return path


def test_mind_monitor(tmp_path):
    given = open_input(mind_monitor(tmp_path / "in.csv", 1 / 256), {})
    assert (given.raw.info["sfreq"], marks(given)) == (256, [(100, "/muse/elements/blink")])
    np.testing.assert_allclose(eeg_of(given)[1], EEG[:2])
    with pytest.raises(InputError, match="recording interval"):
        open_input(mind_monitor(tmp_path / "in.csv", 1), {})


@pytest.mark.parametrize("count", [4, 8, 16])
def test_openbci_5_without_its_header(tmp_path, count):
    above = f"%OpenBCI Raw EEG Data\n%Number of channels = {count}\n%Sample Rate = 250 Hz\n%Board\n"
    columns = [
        N % 256,
        *EEG[:count],
        *[0.0 * N] * 13,
        (UNIX * 1e3 + 4 * N).astype(int),
        ["22:13:20.250"] * 600,
    ]
    given = open_input(
        rows(tmp_path / "in.txt", columns, above + "0.0," * (count + 15) + "0.0\n", ", "), {}
    )
    np.testing.assert_allclose(eeg_of(given)[1], EEG[:count])
    assert given.raw.info["meas_date"].timestamp() == UNIX


def test_openbcis_counter_need_not_come_first(tmp_path):
    kept = np.delete(N, 300)
    columns = {"Timestamp (Formatted)": ["22:13:20.250"] * 599, "EXG Channel 0": EEG[0, kept]}
    columns |= {"Sample Index": kept % 256, "Timestamp": UNIX + kept // 10 / 25}
    assert marks(open_input(write_table(tmp_path / "in.csv", columns), {})) == [(300, "BAD_gap")]


@pytest.mark.parametrize(
    "board", ["CYTON", "CYTON_DAISY", "GANGLION", "MUSE_2", "CROWN", "UNICORN"]
)
def test_brainflows_own_files(tmp_path, board):
    shim = pytest.importorskip("brainflow.board_shim")
    from brainflow.data_filter import DataFilter

    about = shim.BoardShim.get_board_descr(shim.BoardIds[f"{board}_BOARD"])
    data, count = np.zeros((about["num_rows"], 600)), len(about["eeg_channels"])
    data[about["eeg_channels"]], data[about["package_num_channel"]] = EEG[:count], N % 256
    data[about["timestamp_channel"]] = UNIX + N / about["sampling_rate"] * 1.002
    data[about["marker_channel"], 77] = 3
    DataFilter.write_file(data, str(tmp_path / "in.csv"), "w")
    given = open_input(tmp_path / "in.csv", {})
    assert (given.raw.info["sfreq"], marks(given)) == (about["sampling_rate"], [(77, "3")])
    np.testing.assert_allclose(eeg_of(given)[1], EEG[:count])


def test_numbers_for_headings_are_no_sample(tmp_path):
    columns = [N % 256, *EEG[:4], 0 * N, UNIX + N / 256, 0 * N]
    given = open_input(rows(tmp_path / "in.csv", columns, "Muse\n0,1,2,3,4,5,6,7\n"), {})
    np.testing.assert_allclose(eeg_of(given)[1], EEG[:4])


def test_the_user_names_the_columns_of_any_other_table(cli, tmp_path):
    export = ("export", rows(tmp_path / "in.csv", [N / 250, *EEG[:2]]), "-o", tmp_path / "o.fif")
    cli(*export).assert_refused("no header", "--columns")
    cli(*export, "--columns", "time,Cz").assert_refused("3 columns")
    done = cli(*export, "--columns", "time,Cz,VEOG", "--json").json
    assert (done["channels"], done["rate"], done["samples"]) == (["Cz", "VEOG"], 250, 600)


@pytest.mark.parametrize(("stored", "factor"), [(10, 0.1), (1, 0.1), (1, 1)])
def test_a_scaling_factor_is_applied_once_and_an_idle_trigger_is_none(tmp_path, stored, factor):
    samples = np.c_[(EEG[0].round(1) * stored).round(1), np.where(N % 100 == 50, 12, -1)]
    more = f"<type>EEG</type><scaling_factor>{factor}</scaling_factor>"
    amp = stream("amp", "EEG", 100, N / 100, samples, ["Fp1", "triggerStream"], "uV", more=more)
    given = open_input(write_xdf(tmp_path / "in.xdf", amp), {})
    np.testing.assert_allclose(eeg_of(given)[1], EEG[:1].round(1))
    assert eeg_triggers(given.raw) == [(i + 0.5, "12") for i in range(6)]


@pytest.mark.parametrize("idle", [None, 0, -1])
def test_numeric_markers_that_declare_a_rate(tmp_path, idle):
    kept = (N % 200 == 50) | (idle is not None)
    codes = np.where(N % 200 // 5 == 10, 7, idle or 0)[kept, None]
    amp = stream("amp", "EEG", 100, N / 100, EEG[:1].T, ["Fp1"], "uV")
    path = write_xdf(tmp_path / "in.xdf", amp, stream("m", "Markers", 100, N[kept] / 100, codes))
    assert marks(open_input(path, {})) == [(50, "7"), (250, "7"), (450, "7")]


def edf(path, width=2, records=range(6), **more):
    filters = ["HP:0.5Hz LP:40Hz"] * 2 + ["HP:10Hz LP:30Hz"]
    return write_edf(
        path, EEG[:3], ["Fp1", "Fp2", "EMG chin"], filters, records, width=width, **more
    )


@pytest.mark.parametrize(
    ("name", "width"), [("a.edf", 3), ("a.bdf", 2), ("a.rec", 2), ("a.csv", 3)]
)
def test_edf_and_bdf_go_by_their_first_bytes(tmp_path, name, width):
    given = open_input(edf(tmp_path / name, width), {}, preload=False)
    np.testing.assert_allclose(given.raw.copy().get_data() * 1e6, EEG[:3], atol=0.04)
    assert f"{8 * width}-bit" in given.warnings[0]


def test_fif_and_xdf_go_by_their_first_bytes(tmp_path):
    raw_of(EEG[:1]).save(tmp_path / "a_raw.fif", verbose="error")
    write_xdf(tmp_path / "b.dat", stream("amp", "EEG", 100, N / 100, EEG[:1].T, ["Fp1"], "uV"))
    for path in ((tmp_path / "a_raw.fif").rename(tmp_path / "a.edf"), tmp_path / "b.dat"):
        np.testing.assert_allclose(eeg_of(open_input(path, {}))[1], EEG[:1], atol=1e-4)


def test_the_eegs_own_filters_are_read_and_written(tmp_path):
    export_file(edf(tmp_path / "a.edf"), tmp_path / "b.edf", {})
    written = mne.io.read_raw_edf(tmp_path / "b.edf", verbose="error").info
    assert (written["highpass"], written["lowpass"]) == (0.5, 40)


def test_edf_keeps_its_fraction_of_a_second_and_its_marks_across_a_pause(tmp_path):
    onsets = [0.25, 1.25, 2.25, 13.25, 14.25, 15.25]
    given = open_input(edf(tmp_path / "a.edf", records=onsets, marks=[(1.5, "a"), (14.5, "b")]), {})
    assert given.raw.info["meas_date"].isoformat() == "2024-03-05T10:00:01.250000+00:00"
    assert marks(given) == [(125, "a"), (300, "BAD boundary"), (300, "EDGE boundary"), (425, "b")]
    assert given.pauses == {3: 10}


@pytest.mark.parametrize("share", [0.02, 0.15])
def test_an_off_scale_stretch_is_clipped_and_the_rest_kept(tmp_path, share):
    values, off = noise(2, 5000), round(share * 5000)
    values[:, :off] *= 2e5
    raw_of(values).save(tmp_path / "a_raw.fif", verbose="error")
    assert "clipped" in export_file(tmp_path / "a_raw.fif", tmp_path / "b.edf", {}).warnings[0]
    np.testing.assert_allclose(
        eeg_of(open_input(tmp_path / "b.edf", {}))[1][:, off:], values[:, off:], atol=0.26
    )


@pytest.mark.parametrize(
    ("name", "content", "package"),
    [
        ("a.cnt", b"RIFF", "antio"),
        ("a.cdt", b"x", "curryreader"),
        ("a.nedf", b"x", "defusedxml"),
        ("a.mff", b"x", "mffpy"),
        ("a.set", b"MATLAB 7.3 MAT-file", "pymatreader"),
    ],
)
def test_a_reader_names_its_package_or_its_cause(
    cli, tmp_path, monkeypatch, name, content, package
):
    (tmp_path / name).write_bytes(content + bytes(2000))
    export = ("export", tmp_path / name, "-o", tmp_path / "o.csv")
    cli(*export).assert_refused(name)
    monkeypatch.setattr(mne_readers, "find_spec", lambda _: None)
    cli(*export).assert_refused(package, "unblink[formats]")


@pytest.mark.parametrize("width", [2, 4])
def test_neuroscans_width_is_told_by_the_samples(tmp_path, width):
    counts = np.cumsum(EEG[:4], axis=1).round()
    data, header = counts.T.astype(f"<i{width}").tobytes(), bytearray(900 + 75 * 4)
    header[225:243] = b"03/05/24\0\00010:00:01"
    struct.pack_into("<H4xH", header, 370, 4, 250)
    struct.pack_into("<i", header, 864, 77)  # as often, not the number of samples
    struct.pack_into("<ifi", header, 886, len(header) + len(data), 0, 1)
    for i in range(4):
        header[900 + 75 * i : 902 + 75 * i] = f"C{i}".encode()
        struct.pack_into("<ff", header, 900 + 75 * i + 19, i, 1)
        struct.pack_into("<f8xf", header, 900 + 75 * i + 59, 204.8, 1)
    (tmp_path / "a.cnt").write_bytes(header + data + struct.pack("<Bii", 2, 0, 0))
    np.testing.assert_allclose(eeg_of(open_input(tmp_path / "a.cnt", {}))[1], counts, atol=1e-3)


def test_a_librarys_own_error_does_not_reach_the_user(cli, tmp_path):
    for name, words in (("a.mat", "is not read"), ("a.set", "it is damaged, or not in the format")):
        scipy.io.savemat(tmp_path / name, {"data": EEG}, appendmat=False)
        cli("export", tmp_path / name, "-o", tmp_path / "o.csv").assert_refused(words)
