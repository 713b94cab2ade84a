import shutil
from pathlib import Path

from unblink_models import toolchain
from unblink_models.headset import firmware

SESSIONS = Path(__file__).resolve().parents[2] / "hil" / "sessions"

_STEP = "    const uint32_t spent = hal_instructions() - start;\n"
_RELEASE = "        release(corrected, 0);\n"
_TRUST = r'".if %c[by_trust]\n"'
# A file of csrc, a text in it, and what replaces that.
FAULTS = {
    "rounding": ("core/ub_m4_channels.c", _TRUST, _TRUST + r'"sub %[high], #1\n"'),
    "swap": (
        "app/ub_pipeline.c",
        _RELEASE,
        "int32_t was = corrected[2]; corrected[2] = corrected[3]; corrected[3] = was;" + _RELEASE,
    ),
    "delay": (
        "app/ub_pipeline.c",
        _RELEASE,
        "static int32_t last[8]; for (int c = 0; c < 8; c++) {"
        "int32_t was = last[c]; last[c] = corrected[c]; corrected[c] = was; }" + _RELEASE,
    ),
    "slow": (
        "app/ub_pipeline.c",
        _STEP,
        "for (volatile int i = 0; input->flags && input->time_us == 400000"
        " && i < 4000000; i++) {}" + _STEP,
    ),
    "hang": (
        "app/ub_pipeline.c",
        _STEP,
        "while (input->flags && *(const volatile uint64_t *)&input->time_us == 400000) {}" + _STEP,
    ),
}


def edited_sources(folder, name, old, new):
    """A copy of csrc, in whose file `name` a text has been replaced."""
    root = shutil.copytree(toolchain.c_sources(), folder / "csrc")
    text = (root / name).read_text()
    assert old in text, f"{name} has changed; make the edit anew"
    (root / name).write_text(text.replace(old, new))
    return root


def faulty_firmware(fault, board, folder):
    name, sound, faulty = FAULTS[fault]
    assert (toolchain.c_sources() / name).read_text().count(sound) == 1, "seed the fault anew"
    root = edited_sources(folder, name, sound, faulty)
    return firmware.cortex_m4(root=root) if board == "qemu" else firmware.native(["-O0"], root)


def checks(run, session=0):
    return {check["check"]: check for check in run.json["sessions"][session]["checks"]}


def failed(run, session=0):
    return {name for name, check in checks(run, session).items() if check["status"] == "failed"}
