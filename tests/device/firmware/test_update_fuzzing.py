import random

from update_rig import KEY, THOROUGH, build_with, image, install_factory, runs

from bare_board import BareBoard
from sanitizers import SANITIZERS, fuzz
from unblink._device.firmware.factory import factory_flash


def test_no_mutant_image_is_accepted_or_read_out_of_bounds(tmp_path):
    program = build_with("fuzz_image.c", "-O1" if THOROUGH else "-O0", *SANITIZERS)
    (tmp_path / "flash").write_bytes(factory_flash(b"", KEY, b""))
    (tmp_path / "image").write_bytes(image("1.2.3", 41))
    rounds = 1_000_000 if THOROUGH else 10_000
    verdicts = fuzz(program, tmp_path / "flash", tmp_path / "image", str(rounds))
    print(f"\n{rounds} mutants:\n{verdicts}")
    refusals = ("oversized", "truncated", "unsupported", "foreign", "its hash", "not valid")
    for reached in (" ok\n", *refusals):
        assert reached in verdicts


def test_senseless_requests_leave_the_running_image_and_the_flash_rules_intact(tmp_path):
    chance, old, new = random.Random(1), image("1.0.0"), image("2.0.0")
    numbers = [0, 0, 0, 4, 500, 501, len(new), -1, 2**17, 2**32 - 1, 2**32, "0", None]
    blobs = [b"", b"abc", new[:31], new[:500], new[500:999], bytes(32), "text", 7]
    hashes = [b"", bytes(32), bytes(33), old[-136:-104], "text"]
    fields = {"off": numbers, "len": numbers, "data": blobs, "sha": hashes, "hash": hashes}
    fields |= {"confirm": [True, False, 1], "upgrade": [True, False]}
    with BareBoard(tmp_path / "flash.bin") as board:
        install_factory(board.bench, old)
        board.power_on()
        for _ in range(500):
            command = chance.choices(["IMAGE_UPLOAD", "IMAGE_STATE", "IMAGE_ERASE"], [20, 3, 1])[0]
            body = {k: chance.choice(v) for k, v in fields.items() if chance.random() < 0.9}
            board.write(command, **body)
        assert board.bench["boots"] == 2
        assert board.bench["flash_operations"] > 0
        assert board.bench["flash_violations"] == 0
        assert runs(board.bench, old)
