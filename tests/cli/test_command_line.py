"""The parser imports nothing heavy, so it repeats some of the library's values. They must agree."""

import re

import pytest

from unblink._cli import _parser, options, output
from unblink._core.methods import METHODS
from unblink._device.calibration.cues import DISTANCE_CM
from unblink._device.headset.emulated import BOARDS
from unblink._evaluate.qc.check import MUSCLE_HZ
from unblink._evaluate.qc.outliers import DEFAULT_THRESHOLD
from unblink._stream.blocks import STREAMS
from unblink_models.wearer import Scenario


def option(command, flag):
    (commands,) = _parser()._subparsers._group_actions
    return commands.choices[command]._option_string_actions[flag]


def test_simulate_has_the_simulators_defaults():
    given, default = vars(_parser().parse_args(["simulate", "-o", "a.fif"])), vars(Scenario())
    given["camera_lag"] = given["lag_ms"] / 1e3
    shared = given.keys() & default.keys()
    assert {"seconds", "dry_uv", "camera_lag"} <= shared
    assert {name: given[name] for name in shared} == {name: default[name] for name in shared}


def test_the_help_has_the_librarys_values():
    assert set(re.split(", | or ", options.CORE_METHODS)) == set(METHODS)
    assert set(option("emulate", "--board").choices) == {*BOARDS, "cyton"}
    assert option("record", "--streams").default == ",".join(STREAMS)
    assert option("qc", "--lowpass").const == MUSCLE_HZ
    assert f"(default: {DEFAULT_THRESHOLD:g})" in option("qc", "--threshold").help
    assert f"(default: {DISTANCE_CM:g})" in option("calibrate", "--distance-cm").help


@pytest.mark.parametrize("command", ["compare", "verify"])
@pytest.mark.parametrize("flag", ["--lag-ms", "--eye-start", "--highpass"])
def test_a_zero_counts_as_an_option_given(cli, command, flag):
    cli(command, flag, 0).assert_refused("none was given")


def test_one_of_a_thing_is_singular():
    assert output.extent(2, 1, 250) == "2 s of 1 channel at 250 Hz"
    assert output.extent(2, 8, 250) == "2 s of 8 channels at 250 Hz"
