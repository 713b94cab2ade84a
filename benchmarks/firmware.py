"""The whole firmware on QEMU's Cortex-M4 while it streams, as its own meters count."""

import unblink
from unblink._core.binding import METHODS

_SECONDS = 6
_BUDGET = 64e6  # instructions a second


def main() -> None:
    print("Firmware on QEMU, 8 x 250 Hz, all three streams over serial")
    print(f"{'method':<12}{'instructions/s':>16}{'of 64 M':>9}{'core/sample':>13}{'stack':>7}")
    with unblink.connect("qemu") as headset:
        for method in METHODS:
            headset.configure(method=method)
            stream = headset.stream(_SECONDS + 2)
            next(block for block in stream if stream.status.checked)
            before = headset.info()["meters"]
            next(block for block in stream if block.start > _SECONDS * stream.info.rate)
            after = headset.info()["meters"]
            spent = {name: after[name] - before[name] for name in after}
            rate = spent["awake_instructions"] / spent["time_us"] * 1e6
            core = spent["core_instructions"] / spent["samples"]
            stack = after["stack_used_bytes"]
            print(f"{method:<12}{rate:>16,.0f}{rate / _BUDGET:>9.1%}{core:>13,.0f}{stack:>7}")
    print(f"Image {after['image_bytes']:,} bytes; RAM with stack {after['ram_bytes']:,} bytes")
