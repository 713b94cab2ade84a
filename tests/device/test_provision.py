import asyncio
import json
import shutil
from contextlib import ExitStack

import pytest

import unblink
from unblink._device.firmware.images import make_image
from unblink._device.firmware.keys import generate_key
from unblink._device.fleet.names import Pattern, assign
from unblink._device.headset.emulated import start_emulator
from unblink._device.link import ble
from unblink._device.resolve import connect_headset


@pytest.fixture
def lab(tmp_path):
    """Starts headsets that trust the key of new.bin."""
    key = generate_key(tmp_path / "key.pem")
    (tmp_path / "new.bin").write_bytes(make_image(bytes(3000), key, "2.0.0"))
    (tmp_path / "lab.toml").write_text('name = "Template"\ngains = 12\nrate = 500\n')

    def start(number, trusting=True):
        (state := tmp_path / f"headset-{number}").mkdir()
        if trusting:
            shutil.copy(tmp_path / "key.pem", state)
        return stack.enter_context(start_emulator("sim", state))

    with ExitStack() as stack:
        yield start


@pytest.fixture
def provision(cli, tmp_path):
    def run(headsets, *more):
        devices = [f"--device={getattr(headset, 'path', headset)}" for headset in headsets]
        common = ("--config", tmp_path / "lab.toml", "--name", "Lab-{n}")
        return cli("provision", tmp_path / "new.bin", *common, *devices, *more)

    return run


def test_ten_headsets_of_which_one_is_dead(lab, provision, tmp_path):
    headsets, record = [lab(n) for n in range(10)], tmp_path / "record.json"
    headsets[3].board.power_off()
    run = provision(headsets, "-o", record)
    assert run.status == 1
    assert "Ready: 9 of 10" in run.out
    assert "FAILED to connect" in run.out.splitlines()[4]
    entries = json.loads(record.read_text())["headsets"]
    assert [e["result"] for e in entries] == ["ok"] * 3 + ["failed"] + ["ok"] * 6

    # Again, in another order and with the dead one mended: only that one is written to.
    headsets[3].board.power_on()
    writes = [headset.bench["flash_operations"] for headset in headsets]
    again = provision(headsets[:3:-1] + headsets[:4], "-o", record, "--json")
    assert again.status == 0
    assert [e["flashed"] for e in again.json["headsets"]] == [False] * 9 + [True]
    changed = [h.bench["flash_operations"] != n for h, n in zip(headsets, writes, strict=True)]
    assert changed == [n == 3 for n in range(10)]
    entries = {e["serial"]: e for e in json.loads(record.read_text())["headsets"]}
    assert len(entries) == 10
    for number, headset in enumerate(headsets, 1):
        headset.board.power_on()
        with unblink.connect(headset.path) as device:
            info, settings = device.info(), device.settings()
        entry = entries[info["serial"]]
        assert (info["firmware"], info["trial"]) == (entry["version"], False) == ("2.0.0", False)
        assert settings["name"] == entry["name"] == f"Lab-{number}"
        assert (settings["gains"], settings["rate"]) == ([12] * 8, 500)
        assert (settings["test_signal"], settings["lead_off"]) == (False, True)


def test_each_kind_of_failure_is_named_and_stops_no_other(lab, provision, tmp_path):
    foreign, deaf, sound = lab(0, trusting=False), lab(1), lab(2)
    deaf.bench.set(amplifier_absent=1)
    deaf.board.power_on()
    run = provision([foreign, deaf, tmp_path / "no-port", sound], "--json")
    results = [(e["step"], e["version"], e["name"]) for e in run.json["headsets"]]
    old = unblink.__version__
    assert results == [
        ("flash", old, "Unblink"),
        ("flash", old, "Unblink"),
        ("connect", None, None),
        (None, "2.0.0", "Lab-4"),
    ]
    for entry, words in zip(run.json["headsets"], ("key", "self-test", "no port"), strict=False):
        assert words in entry["error"]


def test_the_self_test_finds_a_weak_channel_and_leaves_no_test_signal(lab, provision, monkeypatch):
    def weakened(block):
        volts = block._volts(block._chunk.raw)
        volts[2] *= 0.8
        return volts

    monkeypatch.setattr(unblink.Block, "raw", property(weakened))
    run = provision([headset := lab(0)])
    assert "FAILED to self-test: of a test signal of 1875 uV, F7 reads 1500 uV\n" in run.out
    with unblink.connect(headset.path) as device:
        assert not device.settings()["test_signal"]


def test_a_headset_that_is_in_use_or_given_twice_is_left_alone(lab, provision, start_bluez):
    headset = lab(0)
    with start_bluez(headset):
        with unblink.connect("ble:Unblink") as device:
            device.stream().read()
            assert "streaming over its other link" in provision([headset]).out
        first, second = provision([headset, "ble:Unblink"], "--json").json["headsets"]
    assert (first["result"], second["result"]) == ("ok", "failed")
    assert "same serial number" in second["error"]


def test_ble_headsets_are_looked_for_one_at_a_time(lab, provision, start_bluez, monkeypatch):
    monkeypatch.setattr(ble, "SCAN_SECONDS", 2)
    with start_bluez(lab(0)) as bluez:
        run = provision(["ble:Absent", f"ble:{bluez.device_address}"], "--json")
    absent, present = run.json["headsets"]
    assert "was not found" in absent["error"]
    assert (present["result"], present["name"]) == ("ok", "Lab-2")


def test_a_run_that_was_killed_in_its_self_test_leaves_nothing_behind(cli, lab, tmp_path):
    async def begin_self_test():
        async with await connect_headset(headsets[0].path) as device:
            await device.change_settings({"test_signal": True, "lead_off": False}, store=False)
            await device.connection.write("HEADSET_STREAM", streams=1)

    headsets = [lab(0), lab(1)]
    command = ("provision", tmp_path / "new.bin", *(f"--device={h.path}" for h in headsets))
    assert cli(*command, "--name", "Old-{n}").status == 0
    asyncio.run(begin_self_test())
    assert cli(*command, "--config", tmp_path / "lab.toml").status == 0
    settings = cli("config", "get", "--device", headsets[0].path, "--json").json
    assert (settings["name"], settings["rate"]) == ("Old-1", 500)
    assert (settings["test_signal"], settings["lead_off"]) == (False, True)


@pytest.mark.parametrize(
    ("more", "words"),
    [
        (("--name", "Lab"), "put {n}"),
        (("--name", "Lab-{x}"), "{x}"),
        (("--name", "Lab-{n.real}"), "{n.real}"),
        (("--name", "Lab-{"), "may hold"),
        (("--name", "The long name of lab {n}"), "20 ASCII"),
        (("--device", "/no/a"), "2 times"),
        (("--config", "/no/lab.toml"), "cannot read"),
        (("-o", __file__), "not a record"),
    ],
)
def test_bad_input_is_refused_before_any_port_is_opened(lab, provision, more, words):
    provision(["/no/a", "/no/b"], "-v", *more).assert_refused(words)


@pytest.mark.parametrize("field", ["device", "serial", "name"])
def test_a_record_that_was_edited_wrongly_is_refused(lab, provision, tmp_path, field):
    entry = {"device": "/no/a", "time": "", field: ["a", "b"]}
    (record := tmp_path / "record.json").write_text(json.dumps({"version": 1, "headsets": [entry]}))
    provision(["/no/a"], "-o", record).assert_refused("not a record")


def test_names_are_kept_and_never_given_twice():
    new, pattern = "Unblink", Pattern("L{n:02}")
    assert assign(pattern, [("A", new), None, ("C", new)], {}) == ["L01", None, "L03"]
    assert assign(pattern, [("A", "L02"), ("B", "L02"), ("C", new)], {}) == ["L02", "L01", "L03"]
    assert assign(pattern, [("C", new)], {"A": "L01", "B": "L02"}) == ["L03"]
    assert assign(Pattern("L{n}", 7), [("A", "L1")], {}) == ["L7"]
    assert assign(Pattern("L-{serial}"), [("A", "L-B")], {}) == ["L-A"]
