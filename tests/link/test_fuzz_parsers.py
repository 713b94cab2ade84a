import os
import random
import shutil
import subprocess
from pathlib import Path

from unblink._link import smp
from unblink._link.lines import LineDecoder, smp_lines
from unblink._wire import COMMANDS
from unblink_models import toolchain
from unblink_models.headset.firmware import FOLDERS

ROUNDS = int(os.environ.get("FUZZ_ROUNDS", 30_000))
SEED = os.environ.get("FUZZ_SEED", "1")
SANITIZERS = ("-fsanitize=address,undefined", "-fno-sanitize-recover=all", "-O1", "-g")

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
]


def test_the_c_parsers_survive_fuzzing(tmp_path):
    reads = [name for name in COMMANDS if name.startswith(("OS_", "HEADSET_"))]
    packets = [smp.request(name, False, 0, {"off": 768}) for name in reads]
    packets += [smp.request(name, True, 0, body) for name, body in WRITES]
    (tmp_path / "corpus").write_bytes(b"".join(packets))

    root = toolchain.c_sources()
    folders = [root / name for name in FOLDERS]
    sources = [path for folder in folders for path in sorted(folder.glob("*.c"))]
    command = ["cc", *SANITIZERS, '-DUB_FIRMWARE_VERSION="0"', *(f"-I{f}" for f in folders)]
    # What the two groups do not reach need not link.
    command += [
        "-ffunction-sections",
        "-Wl,--gc-sections",
        Path(__file__).with_name("fuzz_firmware.c"),
    ]
    subprocess.run([*command, *sources, "-o", tmp_path / "fuzz"], check=True)

    # The sanitizer's fixed shadow memory can collide with a randomised address space.
    fixed_layout = ["setarch", "-R"] if shutil.which("setarch") else []
    if fixed_layout and subprocess.run([*fixed_layout, "true"]).returncode:
        fixed_layout = []
    done = subprocess.run(
        [*fixed_layout, tmp_path / "fuzz", SEED, str(ROUNDS), tmp_path / "corpus"],
        capture_output=True,
        text=True,
        env=os.environ | {"ASAN_OPTIONS": "detect_leaks=0"},
    )
    assert done.returncode == 0, done.stderr
    replies, accepted, frames = map(int, done.stdout.split())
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
