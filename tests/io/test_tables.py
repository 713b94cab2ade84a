"""Text tables as people save them give the clean file's result, or name the fault."""

import re
from datetime import UTC, datetime

import numpy as np
import pytest
from files_helpers import UNIX, noise, write_table

from unblink import InputError, UnblinkWarning, read_eye
from unblink._io.inputs import open_input
from unblink._io.text import table
from unblink._io.text.encoding import read_text

VALUES = (noise(2, 40) + np.array([[1500], [0]])).round(2)
ROWS = "".join(f"{i / 250:.3f},{a:.2f},{b:.2f}\n" for i, (a, b) in enumerate(VALUES.T))


def european(text):
    return text.replace(",", ";").replace(".", ",")


def each_line(change):
    return lambda text: "".join(change(line) + "\n" for line in text.splitlines())


SAME = {
    "bom": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.encode("utf-16"),
    "utf-16 unmarked": lambda text: text.encode("utf-16-le"),
    "utf-32": lambda text: text.encode("utf-32"),
    "code page": lambda text: ("Müller\n" + text).encode("cp1252"),
    "crlf": lambda text: text.replace("\n", "\r\n"),
    "cr": lambda text: text.replace("\n", "\r"),
    "no final newline": str.rstrip,
    "tabs": lambda text: text.replace(",", "\t"),
    "spaces": lambda text: text.replace(",", "  "),
    "padded": lambda text: text.replace(",", " , "),
    "decimal comma": european,
    "thousands points": lambda text: re.sub(r";1(\d{3}),", r";1.\1,", european(text)),
    "thousands commas": lambda text: re.sub(r",1(\d{3}\.\d+)", r',"1,\1"', text),
    "quoted decimal comma": each_line(lambda s: '"' + european(s).replace(";", '","') + '"'),
    "upper case": str.upper,
    "empty rows": lambda text: "\n" + text.replace("\n", "\n\n,,\n  \n"),
    "title": lambda text: "Session 4, left, seated\nTime,12:30,\nAge,31\n\n" + text,
    "sep line": lambda text: "sep=;\n" + european(text),
    "comment header": lambda text: "# " + text,
    "trailing separator": each_line(lambda line: line + ","),
    "empty first column": each_line(lambda line: "," + line),
    "units row": lambda text: text.replace("\n", "\ns,,\n", 1),
    "dashes row": lambda text: text.replace("\n", "\n-,-,-\n", 1),
    "minus sign": lambda text: text.replace("-", "\N{MINUS SIGN}"),
    "units twice": lambda text: text.replace("time", "time [s]").replace("\n", "\ns,,\n", 1),
    "dates": each_line(lambda line: line + (",Day" if "time" in line else ",05.03.2024")),
    "ids": each_line(lambda line: line + (",Session" if "time" in line else ",3f2a-91c4")),
    "mostly words": each_line(lambda s: ("who,task,site," if "time" in s else "a,b,c,") + s),
    "notes": each_line(lambda line: line + (",Notes" if "time" in line else ",fine")),
}


@pytest.fixture(autouse=True)
def small_blocks(monkeypatch):
    monkeypatch.setattr(table, "_CELLS_AT_ONCE", 50)


def saved(tmp_path, content, name="in.csv"):
    (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return tmp_path / name


@pytest.mark.parametrize("change", SAME)
def test_a_variant_reads_as_the_clean_file(tmp_path, change):
    raw = open_input(saved(tmp_path, SAME[change]("time,C3,C4\n" + ROWS)), {}).raw
    assert (raw.ch_names, raw.info["sfreq"]) == (["C3", "C4"], 250)
    np.testing.assert_allclose(raw.get_data() * 1e6, VALUES)
    eye = read_eye(saved(tmp_path, SAME[change]("time,openness,gaze_x\n" + ROWS)))
    np.testing.assert_allclose(eye.time, np.arange(40) / 250)
    np.testing.assert_allclose([eye.signals["openness"], eye.signals["gaze_x"]], VALUES)


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("", "empty"),
        ("time,C3\n", "no samples"),
        (ROWS, "no header line"),
        ("time,C3,C3\n" + ROWS, "more than one channel named C3"),
        ("time,C3,C4\n" + ROWS + "0.160,12 uV,1\n", "line 42: C3 is '12 uV', not a number"),
        ("time,C3,C4\n" + ROWS + "Total,1,1\n" + ROWS, "line 42: time is 'Total'"),
        ("time,C3,C4\n" + ROWS + ",1,1\n", "line 42: the time is missing"),
        ("time,C3,C4\n" + ROWS + "0.160,1,1,1\n", "line 42: 4 cells under 3"),
        ("time,C3,C4\n" + ROWS + '0.160,"1,234",1\n', "thousands or a fraction"),
        (european("time,C3,C4\n" + ROWS) + "0,160;1.234;1\n", "thousands or a fraction"),
        ("n,C3,C4\n" + ROWS, "--rate"),
        ("time,C3\n0,10\n4,30\n8,20\n", "--rate"),
        ("time,C3\n1,10\n1,30\n1,20\n", "do not advance"),
        ("time,C3\n0,0.01\n0.1,0.03\n0.2,0.02\n", "--unit"),
        (b"PK\x03\x04rest", "workbook"),
        (b"time,C3\n\0\0\0\1", "not text"),
        ("x" * 1_000_001, "limit of 1,000,000 characters"),
        (",".join(f"c{i}" for i in range(5000)) + "\n" + "1," * 5000, "limit is 4,096"),
    ],
    ids=lambda value: str(value)[-20:],
)
def test_a_fault_is_named(cli, tmp_path, content, words):
    cli("correct", saved(tmp_path, content), "-o", tmp_path / "out.edf").assert_refused(words)


def test_text_keeps_its_letters_in_any_encoding(tmp_path):
    for encoding in ("utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"):
        assert read_text(saved(tmp_path, "é = 5 µV\r\n".encode(encoding))) == "é = 5 µV\n"


def test_a_guessed_code_page_is_reported(tmp_path):
    given = open_input(saved(tmp_path, ("time,Ü,C4\n" + ROWS).encode("cp1252")), {})
    assert given.raw.ch_names == ["Ü", "C4"]
    assert "line 1: not UTF-8" in given.warnings[0]


def test_a_row_cut_off_is_left_out_with_a_warning(tmp_path):
    given = open_input(saved(tmp_path, "time,C3,C4\n" + ROWS + "0.160,15"), {})
    assert given.raw.n_times == 40
    assert "ends in mid-row" in given.warnings[0]


@pytest.mark.parametrize(
    ("heading", "cell", "footer"),
    [
        ("counter", "7", ["Total"]),
        ("counter", "7", ["Keskiarvo", "SD", "End of export"]),
        ("subject", "Max", ["Mean:", "N"]),
        ("note", "", ["TOTAL"]),
    ],
)
def test_rows_below_the_samples_are_left_out_with_a_warning(tmp_path, heading, cell, footer):
    rows = each_line(lambda line: f"{cell},{line}")(ROWS)
    below = "".join(f"{label},3.12,60000,45\n" for label in footer)
    words = f"line 42: '{footer[0]}' is no sample"
    given = open_input(saved(tmp_path, f"{heading},time,C3,C4\n{rows}{below}"), {})
    np.testing.assert_allclose(given.raw.get_data("eeg") * 1e6, VALUES)
    assert words in given.warnings[0]
    with pytest.warns(UnblinkWarning, match=words):
        assert len(read_eye(saved(tmp_path, f"{heading},time,openness,a\n{rows}{below}"))) == 40
    assert len(read_eye(saved(tmp_path, f"{heading},time,openness,a\n{rows}"))) == 40


@pytest.mark.parametrize("first", ["1", "P01"])
def test_a_closing_line_without_numbers_is_no_lost_sample(tmp_path, first):
    rows = f"{first},20,5\n{first},-30,40\n{first},,\n"
    given = open_input(saved(tmp_path, f"```\nindex,Cz,Pz\n{rows}```\n"), {"rate": 250})
    np.testing.assert_allclose(given.raw.get_data() * 1e6, [[20, -30, np.nan], [5, 40, np.nan]])


def test_markers_may_mix_codes_and_labels_and_be_held(tmp_path):
    cells = ["n/a", "5", "0.0", "2back", "[go]", "rest", "rest", "rest", *["0"] * 32]
    path = write_table(
        tmp_path / "in.csv", {"time": np.arange(40) / 10, "Cz": VALUES[0], "marker": cells}
    )
    found = open_input(path, {}).raw.annotations
    assert list(found.description) == ["5", "2back", "[go]", "rest"]
    np.testing.assert_allclose(
        [found.onset, found.duration], [[0.1, 0.3, 0.4, 0.5], [0, 0, 0, 0.2]]
    )


def test_a_label_of_two_numbers_is_not_read_as_one(tmp_path):
    columns = {"Cz": VALUES[0], "marker": ["1_12", "11_2", *[""] * 38]}
    raw = open_input(write_table(tmp_path / "in.csv", columns), {"rate": 250}).raw
    assert list(raw.annotations.description) == ["1_12", "11_2"]


def test_a_marker_on_the_last_sample_is_no_footer(tmp_path):
    rows = each_line(lambda line: f",{line}")(ROWS) + "end,0.160,1500,1\n"
    raw = open_input(saved(tmp_path, "marker,time,C3,C4\n" + rows), {}).raw
    assert (raw.n_times, list(raw.annotations.description)) == (41, ["end"])


def test_units_types_and_markers_come_from_the_headings(tmp_path):
    columns = {
        "Time (ms)": np.arange(40) * 4,
        "Fp1 [mV]": VALUES[1] / 1e3,
        "VEOG_uV": VALUES[1],
        "gx": VALUES[1],
        "Trigger": ["", "", "5"] + [""] * 37,
        "Event": ["", "start"] + [""] * 38,
    }
    raw = open_input(write_table(tmp_path / "in.csv", columns), {"gaze_names": ["GX"]}).raw
    assert (raw.ch_names, raw.info["sfreq"]) == (["Fp1", "VEOG", "gx", "Trigger"], 250)
    assert raw.get_channel_types() == ["eeg", "eog", "misc", "stim"]
    np.testing.assert_allclose(raw.get_data()[:3] * [[1e6], [1e6], [1]], [VALUES[1]] * 3)
    assert [(a["onset"], a["description"]) for a in raw.annotations] == [(0.004, "start")]


@pytest.mark.parametrize(
    "spell",
    [
        float,
        lambda t: round(t * 1e3),
        lambda t: datetime.fromtimestamp(t, UTC).isoformat(),
        lambda t: f"{datetime.fromtimestamp(t, UTC):%Y/%m/%d %T.%f}",
    ],
)
def test_wall_clock_times_give_the_start(tmp_path, spell):
    stamps = [spell(UNIX + i / 250) for i in range(40)]
    raw = open_input(
        write_table(tmp_path / "in.csv", {"timestamp": stamps, "Cz": VALUES[0]}), {}
    ).raw
    assert raw.info["sfreq"] == 250
    assert raw.info["meas_date"].timestamp() == pytest.approx(UNIX, abs=1e-5)


def test_unix_time_beside_the_time_gives_the_start_in_any_unit(tmp_path):
    times = np.arange(40) / 250
    columns = {"time": times, "Cz": VALUES[0], "unix_time": np.rint((UNIX + times) * 1e3)}
    raw = open_input(write_table(tmp_path / "in.csv", columns), {}).raw
    assert raw.info["meas_date"].timestamp() == pytest.approx(UNIX, abs=1e-5)


def test_timestamps_beat_a_declared_rate_and_the_user_beats_both(tmp_path):
    path = saved(tmp_path, "Sampling rate: 500 Hz\ntime,C3,C4\n" + ROWS)
    given = open_input(path, {})
    assert given.raw.info["sfreq"] == 250
    assert "declares 500 Hz, but its timestamps show 250 Hz" in given.warnings[0]
    given = open_input(path, {"rate": 128})
    assert given.raw.info["sfreq"] == 128
    assert "--rate overrode" in given.warnings[0]


@pytest.mark.parametrize("header", [True, False])
def test_openbci_losses_show_in_its_counter(tmp_path, header):
    kept = np.delete(np.arange(1500), [255, 256, *range(700, 1000)])
    stamps = np.rint((UNIX + (kept // 10 * 10 + 10) / 250) * 1e3).astype(int)
    text = "%OpenBCI Raw EEG Data\n%Number of channels = 1\n%Sample Rate = 250.0 Hz\n%Board\n"
    text += header * (
        "Sample Index, EXG Channel 0, Accel Channel 0, Accel Channel 1, Accel Channel 2, "
        "Timestamp (Formatted), Timestamp\n"
    )
    text += "".join(
        f"{i % 256}, {i}.00, 0, 0, 1, 12:00:00.000, {t}\n"
        for i, t in zip(kept, stamps, strict=True)
    )
    raw = open_input(saved(tmp_path, text, "in.txt"), {}).raw
    assert (raw.info["sfreq"], raw.n_times) == (250, 1500)
    np.testing.assert_allclose(raw.get_data("eeg")[0, kept] * 1e6, kept)
    assert list(raw.annotations.description) == ["BAD_gap"] * 2


def test_lost_sample_codes_become_nan(tmp_path):
    rows = ["1,5,3,1", "NaN,,3,1", "n/a,-1,3,1", "-32768,1e38,3,1", "9999,inf,3,1", "2,4,0,1"]
    rows += ["0,3,3,false", "0,2,3,0", "3,5,3,TRUE"]
    text = "time,gaze_x,openness,pupil,valid\n" + "".join(f"{i},{r}\n" for i, r in enumerate(rows))
    signals = read_eye(saved(tmp_path, text)).signals
    np.testing.assert_array_equal(signals["gaze_x"], [1, *[np.nan] * 7, 3])
    np.testing.assert_array_equal(signals["openness"], [5, *[np.nan] * 4, 4, 3, 2, 5])


def test_large_openness_is_no_sentinel(tmp_path):
    areas = [9999, 10_400, 999, 12_000, 0]
    eye = read_eye(write_table(tmp_path / "eye.csv", {"time": range(5), "openness": areas}))
    np.testing.assert_array_equal(eye.signals["openness"], areas)


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("time,a\n0,1\n", "no eye signal"),
        ("frame,openness\n0,1\n", "--eye-time"),
        ("time,openness,Openness\n0,1,1\n", "two columns named openness"),
        ("time,openness\n1,1\n0.5,1\n", "line 3: the time goes backwards"),
        ("time,openness\n1,1\n,1\n", "line 3: the time is missing"),
    ],
)
def test_a_fault_in_the_eye_table_is_named(tmp_path, content, words):
    with pytest.raises(InputError, match=words):
        read_eye(saved(tmp_path, content))
