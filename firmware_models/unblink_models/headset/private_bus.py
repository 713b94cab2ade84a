"""A D-Bus daemon of our own, on a socket in a private folder. The machine's bus is never used."""

import subprocess
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from xml.sax.saxutils import escape

from .. import toolchain

_CONFIG = """<busconfig>
  <listen>unix:path={socket}</listen>
  <auth>EXTERNAL</auth>
  <policy context="default">
    <allow own="*"/><allow send_destination="*"/><allow receive_sender="*"/>
  </policy>
</busconfig>
"""
# The daemon ends when our end of its input closes, even if we are killed.
_SUPERVISOR = (
    'dbus-daemon --nofork --print-address --config-file="$0" & exec >&-; read _; kill $!; wait'
)


@contextmanager
def private_bus() -> Iterator[str]:
    """Yields its address."""
    toolchain.require("dbus-daemon")
    with tempfile.TemporaryDirectory(prefix="unblink-") as folder:
        config = Path(folder, "bus.conf")
        config.write_text(_CONFIG.format(socket=escape(f"{folder}/bus")))
        with subprocess.Popen(
            ["sh", "-c", _SUPERVISOR, config],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            text=True,
            start_new_session=True,
        ) as daemon:
            if not (address := daemon.stdout.readline().strip() if daemon.stdout else ""):
                raise toolchain.ToolError("dbus-daemon did not start")
            yield address
