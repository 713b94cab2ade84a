"""What a film sends to the headset, and films that are refused."""

import numpy as np
import pytest
from hil_helpers import SESSIONS, checks

from unblink._check.hil.film import load_film
from unblink._core import camera_binding
from unblink._core.wire import WIRE, decode_frame

FILM = SESSIONS / "pixels.film.npz"


def test_the_headset_is_sent_no_eye_values():
    _, stretch = load_film(FILM, 1.0)
    frames = [decode_frame(r[3:]) for r in stretch.records() if r[0] == WIRE["RECORD_SAMPLES"]]
    sent = np.concatenate([frame.eye for frame in frames])
    assert len(sent) == len(stretch.pictures) == 30
    assert stretch.stream.eye["valid"].all()
    assert not np.any(sent[["opening", "gaze_x", "gaze_y", "valid"]].tolist())


def test_a_film_for_the_present_rules_passes_on_the_headset(cli, tmp_path):
    with np.load(FILM) as film:
        np.savez(path := tmp_path / "x.film.npz", **film, tracker=camera_binding.RULES)
    assert (load_film(path, 1.0)[1].stream.eye != load_film(FILM, 1.0)[1].stream.eye).any()
    run = cli("hil", "run", path, "--device", "sim", "--seconds", 2, "--json")
    assert (run.status, checks(run)["host"]["status"]) == (0, "passed")


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"version": 2}, "newer release"),
        ({"tracker": camera_binding.RULES + 1}, "newer release"),
        ({"tracker": 0}, "rules must be"),
        ({"frames": np.zeros((2, 240, 320), np.uint8)}, "19,200"),
        ({"frames": np.zeros((2, 120, 160))}, "not a film"),
        ({"frame_times": [0.0]}, "for each of its frame times"),
        ({"frame_times": [0.1, 0.0]}, "must rise"),
        ({"channels": ["Fp1"]}, "a row of counts"),
    ],
)
def test_a_faulty_film_is_refused(cli, tmp_path, changes, words):
    sound = {
        **{"version": 1, "channels": ["Fp1", "Fp2"], "rate": 250, "lag": 0.03},
        **{"counts": np.zeros((2, 100), np.int32), "frame_times": [0.0, 0.1]},
        "frames": np.zeros((2, 120, 160), np.uint8),
    }
    np.savez(path := tmp_path / "x.film.npz", **sound | changes)
    cli("hil", "bless", path).assert_refused(words)
