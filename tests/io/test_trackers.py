"""Each tracker's file, holding a look 10 degrees right and 5 up with one blink."""

import numpy as np
import pytest
from files_helpers import UNIX, write_table

from unblink import InputError
from unblink._io.eye.columns import Choices, one_eye
from unblink._io.eye.files import read_track
from unblink._signals.series import Series

TIMES = np.arange(200) / 100
SHUT = (TIMES >= 1) & (TIMES < 1.2)
NANOS = np.rint(UNIX * 1e3).astype(np.int64) * 10**6 + np.arange(200) * 10**7
AZIMUTH, ELEVATION = np.radians([10, 5])
RIGHT, UP = np.sin(AZIMUTH) * np.cos(ELEVATION), np.sin(ELEVATION)
AHEAD = np.cos(AZIMUTH) * np.cos(ELEVATION)


def seen(value, otherwise=np.nan):
    return np.where(SHUT, otherwise, value)


def eyelink(folder, end="END\t9000\tSAMPLES\tEVENTS\tRES\t40.0\t20.0\n"):
    lines = ["** DATE: today", "MSG\t10 GAZE_COORDS 0.00 0.00 1000.00 800.00"]
    lines += ["START\t5000 \tRIGHT\tSAMPLES\tEVENTS", "SAMPLES\tGAZE\tRIGHT\tRATE\t100.00"]
    lines += ["MSG\t5504 4 TRIGGER 7"]
    for time, shut in zip(TIMES, SHUT, strict=True):
        lines += [f"{5000 + time * 1e3:.0f}\t" + (".\t.\t0.0" if shut else "900.0\t300.0\t812.0")]
    (folder / "a.asc").write_text("\n".join(lines) + "\n" + end)
    return folder / "a.asc"


def tobii(folder, per_second=1e6):
    columns = {"Recording timestamp": (TIMES * per_second).round(), "Sensor": ["Eye Tracker"] * 200}
    columns |= {"Event": [""] * 200, "Event value": [""] * 200}
    for side in ("left", "right"):
        direction = zip("XYZ", (RIGHT, -UP, -AHEAD), strict=True)
        columns |= {f"Gaze direction {side} {axis}": seen(v, 0.5) for axis, v in direction}
        columns |= {
            f"Validity {side}": seen("Valid", "Invalid"),
            f"Eye openness {side}": seen(9, 1),
        }
    path = write_table(folder / "a.tsv", columns, "\t")
    lines = path.read_text().replace(".", ",").splitlines(keepends=True)
    lines.insert(51, f"{per_second / 2:.0f}\t\tTTL in\t7\n")
    path.write_text("".join(lines), "utf-16")
    return path


def vive(folder):
    wrapping = (2**31 - 500 + np.arange(200) * 10).astype(np.int32)
    columns = {"time(100ns)": NANOS // 100, "time_stamp(ms)": wrapping}
    for side in "LR":
        columns |= {f"eye_valid_{side}": seen(31, 8), f"openness_{side}": seen(1.0, 0.1)}
        direction = zip("xyz", (-RIGHT, UP, AHEAD), strict=True)
        columns |= {f"gaze_direct_{side}.{axis}": seen(v, 0.5) for axis, v in direction}
    return write_table(folder / "a.csv", columns, ";")


def pupil_cloud(folder):
    common = {"recording id": ["a-1"] * 200, "timestamp [ns]": NANOS}
    gaze = {"gaze x [px]": seen(900), "worn": seen(1, 0), "blink id": seen(np.nan, 1)}
    gaze |= {"azimuth [deg]": seen(10, 0), "elevation [deg]": seen(5, 0)}
    write_table(folder / "gaze.csv", common | gaze)
    lids = {f"eyelid aperture {side} [mm]": seen(8, 1) for side in ("left", "right")}
    write_table(folder / "3d_eye_states.csv", common | lids)
    event = {"recording id": ["a-1"], "timestamp [ns]": NANOS[50:51], "name": ["7"]}
    write_table(folder / "events.csv", event)
    return folder


def pupil_core(folder):
    columns = {
        "gaze_timestamp": 300 + TIMES,
        "confidence": seen(0.99, 0.1),
        "norm_pos_x": seen(0.6),
    }
    direction = zip("xyz", (RIGHT, -UP, AHEAD), strict=True)
    columns |= {f"gaze_point_3d_{axis}": seen(500 * v, 9) for axis, v in direction}
    return write_table(folder / "gaze_positions.csv", columns)


def neon(folder):
    names = [f"eyelid_aperture_{side}_mm" for side in ("left", "right")]
    (folder / "eye_state.dtype").write_text(repr([(name, "float32") for name in names]))
    gaze = [seen(800 + 10 * 1600 / 103), seen(600 - 5 * 1600 / 103)]
    for sensor, rows in (("gaze", gaze), ("eye_state", [seen(8, 1)] * 2)):
        for part, samples in (("2", slice(70)), ("10", slice(70, None))):
            np.array(rows, "<f4").T[samples].tofile(folder / f"{sensor} ps{part}.raw")
            NANOS[samples].tofile(folder / f"{sensor} ps{part}.time")
    (folder / "event.txt").write_text("7\n")
    NANOS[50:51].tofile(folder / "event.time")
    return folder


def tobii_in_milliseconds(folder):
    return tobii(folder, 1e3)


@pytest.mark.parametrize(
    "write", [eyelink, tobii, tobii_in_milliseconds, vive, pupil_cloud, pupil_core, neon]
)
def test_every_tracker_gives_seconds_degrees_and_the_blink(tmp_path, write):
    track = read_track(write(tmp_path), Choices())
    eye = track.eye.whole()
    np.testing.assert_allclose(eye.time - eye.time[0], TIMES, atol=1e-6)
    np.testing.assert_allclose(eye.signals["gaze_x"], seen(10), atol=1e-4)
    np.testing.assert_allclose(eye.signals["gaze_y"], seen(5), atol=1e-4)
    assert eye.signals["openness"][110] < 0.2 * eye.signals["openness"][50]
    if write not in (vive, pupil_core):
        ((time, text),) = track.events
        assert (time - eye.time[0], text[-1]) == (pytest.approx(0.5, abs=1e-6), "7")
    assert (track.clock == "unix") == (write in (pupil_cloud, neon))


@pytest.mark.parametrize("name", ["gaze.csv", "3d_eye_states.csv"])
def test_a_row_of_totals_in_an_export_is_no_sample(tmp_path, name):
    with (pupil_cloud(tmp_path) / name).open("a") as file:
        file.write(f"Total,{NANOS[-1] + 10**7},1,1\n")
    track = read_track(tmp_path, Choices())
    assert track.eye.time.size == 200
    assert f"{name}, line 202: 'Total' is no sample" in track.warnings[0]


def test_eyelink_without_a_resolution_says_what_it_assumed(tmp_path):
    path = eyelink(tmp_path, end="7000\t900")
    assert "--gaze-scale" in read_track(path, Choices()).warnings[0]
    assert read_track(path, Choices(gaze_scale=0.025)).eye.signals["gaze_x"][0] == 10


def test_a_column_of_a_trackers_table_can_be_named(tmp_path):
    eye = read_track(vive(tmp_path), Choices(lid="eye_valid_L")).eye.whole()
    assert (eye.signals["openness"][0], round(eye.signals["gaze_x"][0])) == (31, 10)


def test_losing_one_eye_makes_no_step():
    eyes = [Series.of(np.full(200, 3.0)), Series.of(seen(-1.0))]
    np.testing.assert_array_equal(one_eye(eyes).whole(), np.ones(200))


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("__import__('os')", "numeric fields"),
        ("[('a', 'O')]", "numeric fields"),
        ("[('a', 'float32')]", "140 samples for 70 timestamps"),
    ],
)
def test_a_damaged_neon_recording_is_refused(tmp_path, content, words):
    (neon(tmp_path) / "eye_state.dtype").write_text(content)
    with pytest.raises(InputError, match=words):
        read_track(tmp_path, Choices())
