"""The chain of references, and that it can fail."""

import os
import re
from dataclasses import replace

import numpy as np
import pytest
from hil_helpers import edited_sources

from unblink._check.verify import links
from unblink._check.verify.cases import SCENARIOS, _simulated, scenario_cases
from unblink._check.verify.streams import make_stream, shortened
from unblink._core import binding
from unblink._core.settings import Settings
from unblink_models import peers, replay

SHORT = [name for name, recipe in SCENARIOS.items() if not recipe.only_float]


def assert_every_link_holds(run):
    assert run.status == 0, run.err
    skipped = {(c["method"], c["link"]) for c in run.json["checks"] if c["status"] != "passed"}
    assert skipped <= {("eye", "library-float"), ("fusion", "library-float")}


@pytest.fixture
def models_stop_early(monkeypatch):
    """They are slow, so only `make soak` takes them to the end of the long recordings."""
    for name in () if os.environ.get("UNBLINK_THOROUGH") else ("float-fixed", "integer-host"):
        check = links.LINKS[name]
        monkeypatch.setitem(
            links.LINKS, name, lambda stream, names, c=check: c(shortened(stream, 12_000), names)
        )


@pytest.mark.parametrize("scenario", SHORT)
def test_scenarios(cli, scenario):
    assert_every_link_holds(cli("verify", "--scenario", scenario, "--json"))


def test_real_eog(cli, data):
    options = "--eog", "EOG1-EOG2", "--eeg", "FPz,F3,Fz,Oz", "--json"
    assert_every_link_holds(cli("verify", data / "eeg-eog/eeglab_data.set", *options))


def test_real_eyelid(cli, data, models_stop_early):
    options = "--lid", "EAR-avg_ear", "--json"
    assert_every_link_holds(cli("verify", data / "eeg-eyelid/ear_eog_raw.fif", *options))


def test_real_gaze(cli, data, models_stop_early, tmp_path):
    rows = [line.split(",") for line in (data / "eog-gaze/EOG_S1.txt").read_text().splitlines()]
    table = tmp_path / "ear.csv"
    table.write_text("\n".join(["ear,gaze_x", *(",".join(row[:2]) for row in rows[1:])]))
    assert_every_link_holds(cli("verify", table, "--rate", 250 / 3, "--unit", "mV", "--json"))


def test_what_was_assumed_of_a_recording_is_told(cli, tmp_path):
    table = tmp_path / "gaze.csv"
    table.write_text("Cz,gaze_x\n" + "".join(f"{n * 7 % 40},{n // 50}\n" for n in range(500)))
    run = cli("verify", table, "--rate", 100, "--unit", "uV", "--skip", ",".join(links.LINKS))
    assert (run.status, run.err.count("the tracker shows no blinks")) == (0, 1)


def test_the_float_bound_holds_through_a_stare():
    recipe = SCENARIOS["eight-hours"]
    brief = replace(recipe.scenario, seconds=600, rate=60, mains_uv=0, stare=(60, 570))
    case = next(_simulated("stare", replace(recipe, scenario=brief), ["eye"]))
    assert links.check_float(case.stream, case.channels).status == "passed"


def with_core(monkeypatch, **changes):
    real = binding.Core

    class Altered(real):
        pass

    for name, change in changes.items():
        setattr(
            Altered, name, lambda self, *a, n=name, c=change: c(self, getattr(real, n)(self, *a))
        )
    monkeypatch.setattr(binding, "Core", Altered)


def flip_output(bit):
    def change(core, block):
        start = getattr(core, "written", 0)
        if start <= 1234 < start + len(block):
            block[1234 - start, 2] ^= 1 << bit
        core.written = start + len(block)
        return block

    return change


def test_one_flipped_output_bit_is_named(cli, monkeypatch):
    with_core(monkeypatch, run=flip_output(0))
    run = cli("verify", "--scenario", "headset", "--method", "eye")
    assert run.status == 1
    found = re.search(
        r"integer-host +FAILED.*sample 1234, channel F7: model (\S+), C (\S+)", run.out
    )
    assert int(found[1]) ^ int(found[2]) == 1
    assert re.search(r"host-cortex-m4 +FAILED.*sample 1234, channel F7", run.out)


def test_a_sample_beyond_the_float_bound_is_named(monkeypatch):
    case = next(scenario_cases("headset", "lms"))
    with_core(monkeypatch, run=flip_output(1))
    mismatch = links.check_float(case.stream, case.channels).mismatch
    assert (mismatch.sample, mismatch.channel) == (1234, "channel F7")


def test_one_flipped_state_bit_is_named(monkeypatch):
    case = next(scenario_cases("lid-only", "eye"))
    with_core(monkeypatch, save=lambda _, s: s[:120] + bytes([s[120] ^ 1]) + s[121:])
    assert (
        links.check_integer(case.stream, case.channels).mismatch.channel == "state covariance[0][0]"
    )


def test_a_change_of_rounding_in_the_c_is_caught(monkeypatch, tmp_path):
    root = edited_sources(tmp_path, "core/ub_fixed.h", " adc %0", " add %0")
    command = replay.cortex_m4(root)
    monkeypatch.setattr(replay, "cortex_m4", lambda: command)
    case = next(scenario_cases("headset", "eye"))
    assert links.check_cortex_m4(case.stream, case.channels).mismatch is not None


def test_a_library_that_disagrees_is_caught(monkeypatch):
    wrong = "filterpy", lambda *arguments: peers.classic(*arguments) + 0.01
    monkeypatch.setitem(peers.PEERS, "eye-classic", wrong)
    case = next(scenario_cases("lid-only", "eye-classic"))
    assert links.check_peer(case.stream, case.channels).status == "failed"


def test_a_missing_cross_tool_is_reported_with_its_install_command(monkeypatch):
    monkeypatch.setenv("PATH", "")
    case = next(scenario_cases("lid-only", "lms"))
    outcome = links.check_cortex_m4(case.stream, case.channels)
    assert outcome.status == "skipped"
    assert "apt-get install qemu-system-arm" in outcome.detail


def test_a_lag_that_the_cortex_m4_has_no_room_for_is_skipped():
    settings = Settings(rate=2000, channels=8, method="eye", lag=0.5)
    stream = make_stream(settings, np.zeros((8, 1500), np.int32), None)
    outcome = links.check_cortex_m4(stream, "ABCDEFGH")
    assert (outcome.status, "camera lag" in outcome.detail) == ("skipped", True)
