import gc
import json
from dataclasses import dataclass
from pathlib import Path

import pytest

from unblink._cli import main

SHARED = Path(__file__).resolve().parents[2] / "shared"


@pytest.fixture(scope="session")
def data():
    """The folder of public recordings, which are read in place."""
    if not (SHARED / "data").is_dir():
        pytest.skip("the public recordings are not at ../shared/data")
    return SHARED / "data"


@dataclass
class Run:
    status: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out)

    def assert_refused(self, *words):
        """Bad input: status 2, and one line that holds these words."""
        assert self.status == 2
        assert len(self.err.splitlines()) == 1
        for word in words:
            assert word in self.err


@pytest.fixture
def cli(capsys):
    """Runs the command line in this process."""

    def run(*arguments):
        capsys.readouterr()
        status = main([str(argument) for argument in arguments])
        return Run(status, *capsys.readouterr())

    return run


@pytest.fixture(autouse=True)
def windows_end_with_their_test(request):
    """Left to the garbage collector, a window may be freed in any thread, while Qt is using it."""
    if "qapp" not in request.fixturenames:
        yield
        return
    from PySide6.QtCore import QEvent

    app = request.getfixturevalue("qapp")
    gc.disable()
    yield
    for window in app.topLevelWidgets():
        if type(window).__module__.startswith("unblink."):  # pyqtgraph's menus go with their plots
            window.deleteLater()
    app.sendPostedEvents(None, QEvent.Type.DeferredDelete)
    gc.collect(0)
    gc.enable()


@pytest.fixture
def start_bluez(monkeypatch):
    """Keeps bleak on a private bus. Call it with a headset, and close what it returns first."""
    from unblink_models.headset.bluez import FakeBluez

    def start(headset, **options):
        bluez = FakeBluez(headset, **options)
        monkeypatch.setenv("DBUS_SYSTEM_BUS_ADDRESS", bluez.address)
        return bluez

    return start


@pytest.fixture
def bluez(start_bluez):
    """A native headset, `bluez.headset`, that answers to `ble:Unblink`."""
    from unblink_models.headset import VirtualHeadset

    with VirtualHeadset() as headset, start_bluez(headset) as fake:
        yield fake


@pytest.fixture
def no_posix(monkeypatch):
    """The emulated headset then runs as it does on Windows."""
    monkeypatch.setattr("unblink_models.toolchain.has_posix", lambda: False)


@pytest.fixture
def board(tmp_path):
    """The native firmware, on a clock that the test moves."""
    from bare_board import BareBoard

    with BareBoard(tmp_path / "flash.bin") as bare:
        yield bare
