"""The port's drivers against what we did not write: Nordic's SVD file, and a second emulator."""

import re
import subprocess
from pathlib import Path

import pytest

from unblink_models import toolchain
from unblink_models.headset import firmware, nrf52840, svd
from unblink_models.headset.defines import numbers_in
from unblink_models.headset.targets import NRF52840

ROOT = toolchain.c_sources()
PORT = ROOT / "ports/nrf52840"
WIRING = numbers_in((PORT / "ub_wiring.h").read_text())
NVIC_ENABLE, NVIC_DISABLE, NVIC_PEND = 0xE000E100, 0xE000E180, 0xE000E200


@pytest.fixture(scope="module")
def names():
    return svd.read_chip(nrf52840.package_folders()[1]).names()


def test_every_register_of_the_port_is_as_nordic_describes_it(names):
    lines = re.findall(r"#define NRF_(\w+)(\(n\))? (.*)", (PORT / "ub_registers.h").read_text())
    assert len(lines) > 100
    for name, indexed, definition in lines:
        value, *stride = (int(n, 0) for n in re.findall(r"0x[0-9A-F]+|\d+", definition))
        assert (name, value) == (name, names[name])
        assert stride == ([names[f"{name}_STRIDE"]] if indexed else [])


def test_the_manuals_wiring_table_is_the_ports():
    page = (Path(__file__).parents[3] / "docs/nrf52840.md").read_text()
    table = {name: int(pin) for name, pin in re.findall(r"^\| (\w+) \| P0\.(\d+)", page, re.M)}
    assert {f"UB_PIN_{name}": pin for name, pin in table.items()} == {
        name: pin for name, pin in WIRING.items() if name.startswith("UB_PIN_")
    }


class SecondEmulator:
    """probe.c and the port, on LabWired's nRF52840.

    Its UART raises no interrupt, so that is done from here. Its watchdog counts the processor's
    cycles, so that is started here, with the longest time.
    """

    def __init__(self, sim, names):
        self.sim, self.names = sim, names
        self.write("WDT_TASKS_START", 1)

    def read(self, register, index=0):
        return self.sim.read_u32(self.names[register] + 4 * index)

    def write(self, register, value, index=0):
        self.sim.write_u32(self.names[register] + 4 * index, value)

    def run(self, microseconds):
        for _ in range(microseconds // 50):
            self.sim.run_for("50us")
            if self.read("UARTE0_EVENTS_ENDTX") or self.read("UARTE0_EVENTS_ENDRX"):
                self.sim.write_u32(NVIC_PEND, 1 << self.names["UARTE0_IRQ"])
        return self.sim.read_uart_bytes()

    def report(self, microseconds):
        lines = self.run(microseconds).decode().splitlines()
        return {name: int(number, 16) for name, number in map(str.split, lines)}


@pytest.fixture
def second(names, tmp_path):
    labwired = pytest.importorskip("labwired", reason="LabWired has no wheel for this system")
    folders = NRF52840.folders(ROOT)
    command = [
        *(*toolchain.CORTEX_M4, *firmware.BARE_METAL, "-Wl,--defsym=ub_origin=0"),
        *(f"-I{folder}" for folder in (*folders, *(ROOT / name for name in firmware.PORTABLE))),
        *(f"-T{PORT / 'app.ld'}", Path(__file__).with_name("probe.c"), "-o", tmp_path / "probe"),
    ]
    sources = [c for folder in folders for c in folder.glob("*.c")]
    subprocess.run([*command, *sources], cwd=ROOT, check=True)
    chip = Path(labwired.__file__).parent / "configs/chips/nrf52840.yaml"
    ready = f"id: ready, kind: button, peripheral: gpio0, pin: {WIRING['UB_PIN_DRDY']}"
    (tmp_path / "board.yaml").write_text(
        f'name: dk\nchip: "{chip}"\nexternal_devices: []\n'
        f"board_io:\n  - {{{ready}, signal: input, active_high: false}}\n"
    )
    with labwired.Sim(tmp_path / "probe", system=tmp_path / "board.yaml") as sim:
        yield SecondEmulator(sim, names)


def test_a_second_emulator_takes_the_drivers(second):
    seen = second.report(8000)
    assert 2000 <= seen["delay_us"] < 2020
    assert seen["battery_mv"] == pytest.approx(2 * 3000, abs=5)  # its inputs are all at 3 V
    assert (seen["written"], seen["erased"], seen["rewritten"]) == (1, 0xFFFFFFFF, 1)
    assert second.read("SPIM2_TXD_AMOUNT") == second.read("SPIM2_RXD_AMOUNT") == 3
    high = [WIRING[f"UB_PIN_{name}"] for name in ("CS", "RESET", "PWDN")]
    assert all((second.read("P0_OUT") & second.read("P0_DIR")) >> pin & 1 for pin in high)

    # DRDY's time is that of its edge, though the interrupt comes half a millisecond later.
    second.sim.set_pin("ready", True)  # the first level that it is given makes no edge
    second.run(500)
    second.sim.set_pin("ready", False)
    assert second.report(500) == {}
    second.sim.write_u32(NVIC_DISABLE, 1 << second.names["GPIOTE_IRQ"])
    second.write("TIMER1_TASKS_CAPTURE", 1, index=3)
    second.sim.set_pin("ready", True)
    assert second.report(500) == {}
    second.sim.write_u32(NVIC_ENABLE, 1 << second.names["GPIOTE_IRQ"])
    assert second.report(1000)["edge_us"] == pytest.approx(second.read("TIMER1_CC", 3), abs=2)

    # More than the buffer holds, and with the value that marks its free bytes.
    message = (bytes(range(256)) + b"\xff\xffabc") * 9
    second.sim.send_bytes(message)
    assert second.run(30_000) == message
