"""The simulated sessions, through whichever headset --device names."""

from pathlib import Path

import pytest

SESSIONS = Path(__file__).parent / "sessions"


@pytest.mark.parametrize("session", sorted(SESSIONS.glob("*.xdf")), ids=lambda path: path.stem)
def test_session(headset, session):
    result = headset.replay(session)
    result.assert_passed()
    assert result.checks["golden"].status == result.checks["quality"].status == "passed"


def test_real_time(headset):
    result = headset.replay(SESSIONS / "settings-change.xdf", real_time=True)
    result.assert_passed()
    assert result.checks["real-time"].status == "passed"
    assert result.checks["device"].figures["speed"] < 1.3  # QEMU's clock runs fast while it works
