"""A core that was changed on purpose is named as another, and can be brought to a green suite."""

import re
from dataclasses import replace

import pytest
from hil_helpers import SESSIONS, checks, edited_sources, failed

from unblink._check.verify import links
from unblink._check.verify.cases import scenario_cases
from unblink._check.verify.streams import shortened
from unblink._core import identity, tree
from unblink_models.headset import VirtualHeadset, firmware

SESSION = SESSIONS / "long-closures.xdf"


@pytest.fixture(scope="module")
def retuned(tmp_path_factory):
    """The tree, and firmware built from it."""
    root = edited_sources(
        tmp_path_factory.mktemp("retuned"), "core/ub_eyes.c", "GUARD_US 25000", "GUARD_US 40000"
    )
    return root, firmware.native(["-O0"], root)


def test_the_first_methods_keep_their_identities():
    assert len(set(identity.FIRST.values())) == 3
    assert identity.FIRST.items() <= identity.installed().items()


def test_another_algorithm_is_another_core_for_its_method_alone(tmp_path):
    root = edited_sources(
        tmp_path, "core/ub_terms.c", "(xx + yy) >> 2;", "(xx + yy) >> 1; /* wider */"
    )
    with tree.using_source(root):
        changed = {name for name, _ in tree.identities().items() - identity.installed().items()}
        outcomes = {}
        for method in ("eye", "lms"):
            case = next(scenario_cases("headset", method))
            outcomes[method] = links.check_float(shortened(case.stream, 1500), case.channels)
    assert changed & set(identity.FIRST) == {"eye"}
    assert outcomes["lms"].status == "passed"
    assert "the reference does not describe this core" in outcomes["eye"].detail


def test_from_an_edit_to_a_green_suite(cli, retuned, tmp_path):
    source, program = retuned
    part, page = (SESSION, "--golden", tmp_path, "--seconds", 8), tmp_path / "hil.html"
    cli("hil", "bless", *part)
    with VirtualHeadset(program=program) as emulator:
        replay = ("hil", "run", *part, "--device", emulator.port, "--json")
        run = cli(*replay, "--report", page)
        assert failed(run) == {"host", "float", "golden"}
        assert "another core" in checks(run)["host"]["detail"]
        assert "does not describe" not in checks(run)["float"]["detail"]
        assert "give --source" in run.json["sessions"][0]["warnings"][0]
        assert page.read_text().count('<tr class="failed">') == 3

        run = cli(*replay, "--source", source)
        assert failed(run) == {"golden"}
        assert "golden file is from another core" in checks(run)["golden"]["detail"]
        assert "give --source" in cli("hil", "bless", *part).out
        blessed = cli("hil", "bless", *part, "--source", source).out
        assert re.search(r"replaced.*another core.*removed from .* moved", blessed, re.DOTALL)
        run = cli(*replay, "--source", source)
        assert (run.status, checks(run)["float"]["status"]) == (0, "passed")


def test_every_command_names_another_core(cli, retuned, tmp_path):
    source, program = retuned
    session = tmp_path / "other.xdf"
    with VirtualHeadset(program=program) as emulator:
        device = ("--device", emulator.port)
        assert "another core" in cli("info", *device).err
        run = cli("record", *device, "-o", session, "--seconds", 1)
        assert "another core" in run.out
        run = cli("calibrate", *device, "--no-window")
        assert (run.status, "another core" in run.err) == (1, True)
        assert cli("info", *device, "--json").json["calibration"] == "none"
    assert "recorded with another core" in cli("verify", session).out
    run = cli("verify", session, "--source", source)
    assert (run.status, "another core" in run.out) == (0, False)


def test_a_newer_state_version_does_not_pass_unchecked(cli, tmp_path):
    root = edited_sources(tmp_path, "core/ub_state.c", "? 2 : 1;", "? 4 : 3;")
    with VirtualHeadset(program=firmware.native(["-O0"], root)) as emulator:
        run = cli("record", "--device", emulator.port, "-o", tmp_path / "a.xdf", "--seconds", 0.5)
    assert (run.status, "FAILED: the headset runs another core" in run.out) == (1, True)
    run = cli("verify", tmp_path / "a.xdf")
    assert (run.status, "another core" in run.out) == (1, True)


def test_both_models_follow_the_trees_tuning(retuned):
    case = next(scenario_cases("headset", "eye"))
    case = replace(case, stream=shortened(case.stream, 2000))
    installed = links.run_host(case.stream)[0]
    with tree.using_source(retuned[0]):
        assert (links.run_host(case.stream)[0] != installed).any()
        for link in (links.check_float, links.check_integer):
            assert link(case.stream, case.channels).status == "passed"
    assert links.check_float(case.stream, case.channels).status == "passed"


def test_checks_are_skipped_by_name_and_the_report_says_so(cli, tmp_path):
    page = tmp_path / "hil.html"
    part = (SESSION, "--device", "sim", "--golden", tmp_path, "--seconds", 1)
    run = cli("hil", "run", *part, "--skip", "float,host", "--report", page)
    assert re.search(r"float +skipped +by request", run.out)
    assert "skipped by request: float, host" in run.out
    assert "skipped by request: host, float" in page.read_text()
    cli("hil", "run", *part, "--skip", "device").assert_refused("cannot skip 'device'")
    slow = "float-fixed,integer-host,host-cortex-m4"
    run = cli("verify", "--scenario", "lid-only", "--method", "lms", "--skip", slow)
    assert "passed: 1, failed: 0, skipped: 3; skipped by request" in run.out


def test_a_tree_that_cannot_be_used(cli, tmp_path):
    cli("verify", "--source", tmp_path).assert_refused("not a copy of the csrc folder")
    root = edited_sources(tmp_path, "core/ub_eyes.c", "GUARD_US 25000", "GUARD_US soon")
    for path in set(root.glob("core/*.c")) - {root / "core/ub_eyes.c"}:
        path.unlink()  # which would only take time to compile
    run = cli("verify", "--source", root)
    assert (run.status, "cannot build the core" in run.err, "soon" in run.err) == (2, True, True)
