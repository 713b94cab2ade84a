import os
import random
import struct
import subprocess
import zlib
from pathlib import Path

import cbor2
import numpy as np

from sanitizers import SANITIZERS, fuzz
from unblink._check.hil.stretch import record
from unblink._core.wire import COMMANDS, FRAME_EYE, Frame, encode_frame
from unblink._device.firmware.images import make_image
from unblink._device.link import smp
from unblink._device.link.lines import LineDecoder, smp_lines
from unblink_models import toolchain
from unblink_models.headset.firmware import FOLDERS

ROUNDS = int(os.environ.get("FUZZ_ROUNDS", 30_000))
SEED = os.environ.get("FUZZ_SEED", "1")

IMAGE = make_image(b"code", None, "1.0.0")
EYE_MAP = {"gaze_x": [1, 0, 0], "gaze_y": [0, 1, 0], "lid": [0, 1]}
CALIBRATION = cbor2.dumps({"version": 1, "lag_ms": 30, **EYE_MAP, "state": b"?"}).ljust(80, b"\0")
SAMPLES = Frame(
    streams=5,
    lead_off=np.zeros((4, 8), np.uint8),
    raw=np.arange(32, dtype=np.int32).reshape(4, 8),
    eye=np.zeros(1, FRAME_EYE),
)
RECORDS = [
    record("PIXELS", struct.pack("<H", 19_190) + bytes(10)),
    record("TRACK", struct.pack("<HH", 32, 32)),
    record("SAMPLES", encode_frame(SAMPLES)),
    record("END"),
]
WRITES = [
    ("OS_ECHO", {"d": "hello"}),
    ("OS_ECHO", {"d": "x" * 1000, "more": [{"a": [1.5, None, b"x"]}]}),
    ("HEADSET_STREAM", {"id": 1, "streams": 7}),
    ("HEADSET_STREAM", {"id": 2, "streams": 0}),
    ("HEADSET_SNAPSHOT", {"id": 3, "from": 2**40, "off": 3000}),
    ("HEADSET_FREEZE", {"frozen": True}),
    ("HEADSET_CONFIG", {"reset": True, "settings": {}}),
    (
        "HEADSET_CONFIG",
        {"settings": {"name": "abc", "rate": 500, "gains": [12] * 8, "lag_ms": 120}},
    ),
    ("HEADSET_CONFIG", {"settings": {"channels": list("abcdefgh"), "test_signal": True}}),
    ("HEADSET_CONFIG", {"settings": {"method": "lms", "eog_plus": [1, 2, 0, 0], "lms_taps": 4}}),
    ("HEADSET_CONFIG", {"store": False, "settings": {"method": "eye-classic", "signals": 5}}),
    ("IMAGE_UPLOAD", {"off": 0, "len": len(IMAGE), "sha": bytes(32), "data": IMAGE}),
    ("IMAGE_STATE", {"hash": IMAGE[-32:], "confirm": True}),
    ("CALIBRATION_PIECE", {"off": 0, "data": CALIBRATION}),
    ("CALIBRATION_RECORD", {"len": len(CALIBRATION), "crc": zlib.crc32(CALIBRATION)}),
    ("CALIBRATION_CUE", {"kind": 1, "x": -300, "y": 200}),
    ("HIL_START", {"core": {"lag_us": 0, "method": 2}, "references": [0, 1], "streams": 7}),
    ("HIL_DATA", {"off": 0, "data": b"".join(RECORDS)}),
    ("HIL_STOP", {}),
]


def test_the_c_parsers_survive_fuzzing(tmp_path):
    packets = [smp.request(name, False, 0, {"off": 768}) for name in COMMANDS]
    packets += [smp.request(name, True, 0, body) for name, body in WRITES]
    (tmp_path / "corpus").write_bytes(b"".join(packets))

    root = toolchain.c_sources()
    folders = [root / name for name in FOLDERS]
    sources = [path for folder in folders for path in sorted(folder.glob("*.c"))]
    command = ["cc", *SANITIZERS, "-O1", "-g", '-DUB_FIRMWARE_VERSION="0"']
    command += [f"-I{folder}" for folder in folders]
    # What the handlers do not reach need not link.
    command += [
        "-ffunction-sections",
        "-Wl,--gc-sections",
        Path(__file__).with_name("fuzz_firmware.c"),
    ]
    subprocess.run([*command, *sources, "-o", tmp_path / "fuzz"], check=True)

    printed = fuzz(tmp_path / "fuzz", SEED, str(ROUNDS), tmp_path / "corpus")
    replies, accepted, frames = map(int, printed.split())
    print(
        f"{ROUNDS} rounds: {replies} serial replies, {accepted} of them OK; {frames} frames decoded"
    )
    # Mutants must get past the checksums, and be both taken and refused there.
    assert ROUNDS / 100 < accepted < replies - ROUNDS / 100
    assert ROUNDS / 10 < frames < ROUNDS * 0.9


def test_the_hosts_decoder_finds_packets_among_noise_however_it_is_cut():
    rng, decoder = random.Random(0), LineDecoder()
    for size in range(0, 900, 7):
        packet = smp.request("OS_ECHO", True, size, {"d": "x" * size})
        noise = rng.randbytes(rng.randrange(300)) + rng.choice([b"", b"\x06\x09AAz", b"\x05\x15"])
        data, found = noise + smp_lines(packet), []
        while data:
            cut = rng.randrange(1, 200)
            found, data = found + decoder.feed(data[:cut]), data[cut:]
        assert found == [packet]
