"""Import these into a test module. They keep bleak on a private bus."""

import pytest

from unblink_models.headset import VirtualHeadset
from unblink_models.headset.bluez import FakeBluez


@pytest.fixture
def start_bluez(monkeypatch):
    """Call it with a headset, and close what it returns before that headset."""

    def start(headset, **options):
        bluez = FakeBluez(headset, **options)
        monkeypatch.setenv("DBUS_SYSTEM_BUS_ADDRESS", bluez.address)
        return bluez

    return start


@pytest.fixture
def bluez(start_bluez):
    """A native headset, `bluez.headset`, that answers to `ble:Unblink`."""
    with VirtualHeadset() as headset, start_bluez(headset) as fake:
        yield fake
