"""A calibration for a device that the host corrects, and its file."""

import json
import time
from dataclasses import replace
from pathlib import Path
from unittest.mock import patch

import numpy as np
import pytest

import unblink
from unblink._core.wire import WIRE
from unblink._device.calibration.cues import make_cues
from unblink._device.calibration.describe import describe
from unblink._device.calibration.fit import fit_calibration
from unblink._device.calibration.guide import Guide
from unblink_models.cyton import VirtualCyton
from unblink_models.eye_frames import Renderer
from unblink_models.headset.worlds import Wearer
from unblink_models.mjpeg_camera import MjpegCamera, filming, jpeg

LAG = 0.17
VERSION_1 = Path(__file__).with_name("calibration-v1.json")


@pytest.fixture(scope="module")
def calibrated(tmp_path_factory):
    """The result, the file, and blocks from before and after it on the same stream."""
    wearer, path = Wearer(3, blink_rate=0), tmp_path_factory.mktemp("calibration") / "me.json"
    with (
        VirtualCyton(wearer) as cyton,
        MjpegCamera(filming(wearer, lambda: cyton.time, LAG), rate=40, jitter=0.004) as camera,
        unblink.connect(f"cyton:{cyton.port}", camera=camera.url, crop=(4, 3, 152, 114)) as device,
        device.stream() as stream,
    ):
        guide = Guide(device, file=path)

        def watched():
            step = None
            for block in stream:
                yield block
                if (cue := guide.cue) and step != (step := guide.progress):
                    kind = WIRE["CUE_BLINK" if cue.blink else "CUE_LOOK"]
                    wearer.follow(cyton.time, kind, (cue.x, cue.y))
                    cyton.refresh()

        def look_aside_and_fit(*arguments):
            """The fit can hold up the camera in this process, whose pictures then come late."""
            wearer.look_at(cyton.time, (-10, 7))
            cyton.refresh()
            return fit_calibration(*arguments)

        with patch("unblink._device.calibration.guide.fit_calibration", look_aside_and_fit):
            found = guide.calibrate_on(stream.info, watched(), make_cues())
        begun = time.perf_counter()
        after = next(b for b in stream if b.time[0] > begun + 0.5 and len(b.eye))
        return found, path, after, stream.status


def test_it_finds_the_true_values_and_holds_at_once(calibrated):
    found, path, after, status = calibrated
    assert found.lag_ms == pytest.approx(LAG * 1000, abs=15)
    assert (found.blinks, found.file) == (6, str(path))
    assert found.removed_db > 15
    assert str(path) in describe(found)[0]
    eye = [values[0] for values in after.eye.signals.values()]
    assert eye[:2] == pytest.approx((-10, 7), abs=1)
    assert eye[2] == pytest.approx(1, abs=0.1)
    assert (status.bit_exact, status.lost) == (True, 0)


def first_seconds_error(calibration):
    """RMS microvolts against the true EEG at Fp1, over a blink and a saccade."""
    wearer = Wearer(3, blink_rate=0)
    wearer.look_at(-1, (0, 0))
    wearer.blink(0.8)
    wearer.look_at(1.3, (-12, 9))
    with (
        VirtualCyton(wearer) as cyton,
        MjpegCamera(filming(wearer, lambda: cyton.time, LAG), rate=40) as camera,
        unblink.connect(
            f"cyton:{cyton.port}", camera=camera.url, calibration=calibration
        ) as device,
    ):
        assert device.warnings == []
        corrected = np.hstack([block.corrected[0] for block in device.stream(2)]) * 1e6
    return (corrected - wearer.brain(np.arange(500) * 4)[0])[125:].std()


def test_the_next_start_is_corrected_from_its_first_blink(calibrated):
    with_it, without = first_seconds_error(calibrated[1]), first_seconds_error(None)
    print(f"{with_it:.1f} uV left with the calibration, {without:.1f} without")
    assert with_it < 15
    assert without > 3 * with_it


def test_a_file_of_version_1_loads_and_a_wrong_one_is_named(cli, tmp_path):
    fields, still = json.loads(VERSION_1.read_text()), jpeg(Renderer().frame(0, 0, 0))
    path = tmp_path / "other.json"
    with VirtualCyton() as cyton, MjpegCamera(lambda _: still, rate=30) as camera:
        device = ("--device", f"cyton:{cyton.port}")
        info = ("info", *device, "--camera", camera.url, "--json", "--calibration")
        run = cli(*info, VERSION_1, "--method", "eye")
        assert (run.json["calibration"], run.err) == (f"from {fields['date']}", "")
        assert "starts blank" in cli(*info, VERSION_1, "--method", "lms").err
        cli(*info, VERSION_1, "--rotate", 90).assert_refused("its own --crop")
        cli("info", *device, "--eog", 1, "--calibration", VERSION_1).assert_refused("camera", "EOG")
        for flaw, words in [
            ({"unblink_calibration": 2}, "newer release"),
            ({"state": fields["state"][:-8]}, "damaged"),
            ({"gaze_map": [1, 2]}, "damaged"),
            ({"lid_range": [1, 1]}, "damaged"),
            ({"crop": "all"}, "damaged"),
            ({"unblink_calibration": None}, "not a calibration"),
        ]:
            path.write_text(json.dumps(fields | flaw))
            cli(*info, path).assert_refused(words)
        calibrate = ("calibrate", *device, "--eog", 1)
        cli(*calibrate, "--calibration", path).assert_refused("not a calibration")
        cli(*calibrate, "--forget").assert_refused("is a file")
        cli("calibrate", *device).assert_refused("--camera")


def test_without_a_dot_the_command_fits_the_weights_of_eog(cli, tmp_path, monkeypatch):
    brief = [replace(cue, seconds=0.4) for cue in make_cues()]
    monkeypatch.setattr("unblink._device.calibration.guide.make_cues", lambda: brief)
    monkeypatch.chdir(tmp_path)
    with VirtualCyton(Wearer(1, blink_rate=0.6)) as cyton:
        device = ("--device", f"cyton:{cyton.port}", "--eog", "1,3-4", "--json")
        run = cli("calibrate", *device, "--no-window")
        assert (run.status, run.json["gaze_error_deg"]) == (0, None), run.err
        assert run.json["channels"][1]["fit"] > 0.8
        assert cli("info", *device, "--calibration", run.json["file"]).err == ""
