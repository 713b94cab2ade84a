"""A late main loop, a hang and a crash."""

import pytest

from bare_board import BareBoard
from sabotage import assert_resets, sabotaged_sources
from unblink._device.headset.frames import to_chunk, to_setup
from unblink._stream.checker import Checker
from unblink_models.headset import VirtualHeadset, firmware
from unblink_models.headset.worlds import Wearer


@pytest.fixture(scope="module")
def sabotaged(tmp_path_factory):
    """Firmware that hangs at one echo and crashes at another, and whose queue can overrun."""
    root = sabotaged_sources(tmp_path_factory.mktemp("faults"))
    builds = {"sim": firmware.native, "qemu": firmware.cortex_m4}
    return lambda board: builds[board](["-O1", "-DCONVERSIONS_PER_WAIT=100"], root)


def test_an_overrun_is_a_gap_of_the_right_length(tmp_path, sabotaged):
    with BareBoard(tmp_path / "flash", sabotaged("sim"), Wearer()) as board:
        setup = to_setup(board.write("HEADSET_STREAM", streams=7), 0, {})
        snapshot = board.snapshot(setup)
        for seconds in (0.2, 0.4, 0.2, 0.2):  # 100 samples at once, into a queue of 64
            board.advance(seconds)
        assert board.read("HEADSET_METERS")["overruns"] == 36
    checker = Checker()
    checker.offer(snapshot)
    indices = []
    for frame in board.frames:
        checker.add(to_chunk(frame, frame.index, setup))
        indices += range(frame.index, frame.index + len(frame.lead_off))
        assert frame.time_us == 4000 * (frame.index + 1)
    assert sorted(set(range(indices[-1])) - set(indices)) == list(range(114, 150))
    assert (checker.checked, checker.first_difference) == (114, None)
    assert checker.wanted().start == 150


@pytest.mark.parametrize("board", ["sim", "qemu"])
def test_a_hang_and_a_crash_each_reset_the_board(sabotaged, board):
    with VirtualHeadset(board, program=sabotaged(board)) as headset:
        assert_resets(headset)


def test_the_board_resets_without_posix_too(sabotaged, no_posix):
    with VirtualHeadset(program=sabotaged("sim")) as headset:
        assert headset.path.startswith("socket://127.0.0.1:")
        assert_resets(headset)
