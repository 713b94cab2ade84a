"""Whether a window can be opened, found out without loading Qt into this process."""

import os
import subprocess
import sys
from importlib.util import find_spec

from .._errors import install_command

_PROBE = "from PySide6.QtWidgets import QApplication; QApplication([])"
_UNSEEN_PLATFORMS = ("offscreen", "minimal")


def missing_qt() -> str | None:
    if find_spec("PySide6") is None or find_spec("pyqtgraph") is None:
        return (
            f"the window needs PySide6 and pyqtgraph, which come with: {install_command('monitor')}"
        )
    return None


def why_no_window() -> str | None:
    """None if someone could see a window."""
    platform = os.environ.get("QT_QPA_PLATFORM", "").partition(":")[0]
    named = platform or os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY")
    if platform in _UNSEEN_PLATFORMS or (sys.platform not in ("darwin", "win32") and not named):
        return "there is no display"
    if reason := missing_qt():
        return reason
    # Qt aborts the whole process when it cannot reach its display.
    probe = subprocess.run([sys.executable, "-c", _PROBE], capture_output=True, text=True)
    if probe.returncode == 0:
        return None
    lines = probe.stderr.strip().splitlines() or ["no reason given"]
    return f"Qt cannot open a window ({lines[-1 if lines[0].startswith('Traceback') else 0]})"
