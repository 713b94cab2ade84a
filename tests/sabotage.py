"""Firmware that can be made to hang or crash, and the check that its board then resets."""

import shutil
import struct

import pytest

import unblink
from unblink_models import toolchain

STACK = 0x20001000
LOOP, MASK_INTERRUPTS, UNDEFINED = b"\xfe\xe7", b"\x72\xb6", b"\x00\xde"  # Thumb instructions
SABOTAGE = """
    if (size == 4) { for (;;) { __asm__ volatile(""); } }
    if (size == 5) { __builtin_trap(); }
"""

each_death = pytest.mark.parametrize(
    ("stack", "code", "cause"),
    [
        (STACK, MASK_INTERRUPTS + LOOP, "it hung"),
        (STACK, UNDEFINED, "it crashed"),
        (0xFFFFFFFF, LOOP, "it crashed"),
    ],
    ids=["hang", "fault", "no stack"],
)


def bare_program(origin, code, stack=STACK):
    """A vector table of two words, and then the code that it starts."""
    return struct.pack("<II", stack, origin + 8 + 1) + code


def sabotaged_sources(folder, sabotage=SABOTAGE, headers=()):
    """A copy of csrc whose echo first runs this C. By default it can hang, or crash."""
    root = shutil.copytree(toolchain.c_sources(), folder / "csrc")
    source, reply = root / "app/ub_group_os.c", "    ub_cbor_put_text_of("
    includes = "".join(f'#include "{header}"\n' for header in headers)
    source.write_text(includes + source.read_text().replace(reply, sabotage + reply))
    return root


def write_once(device, command, **body):
    """It awaits no reply, as a request that was sent again would strike again."""
    link = device._async.connection
    device._thread.run(link.transport.send(link._request(command, True, body)))


def assert_resets(headset):
    """A stream goes on through a crash, a hang and a request to reset, and learns each cause."""
    requests = {
        "fault": ("OS_ECHO", {"d": "crash"}),
        "watchdog": ("OS_ECHO", {"d": "hang"}),
        "request": ("OS_RESET", {}),
    }
    with unblink.connect(headset.path) as device:
        stream = device.stream(reconnect=120)
        for segment, (cause, (command, body)) in enumerate(requests.items(), 1):
            stream.read()
            write_once(device, command, **body)
            block = next(block for block in stream if block.segment == segment)
            assert block._chunk.setup.device["reset_cause"] == cause
