"""What `record` and `monitor` say of a stream once it has ended."""

from dataclasses import asdict
from typing import TYPE_CHECKING, Any

from .._signals.words import counted
from . import output

if TYPE_CHECKING:
    from .._device.live import StreamStatus
    from .._stream.blocks import StreamInfo


def extent(info: "StreamInfo", status: "StreamStatus") -> str:
    return output.extent(status.samples / info.rate, len(info.channels), info.rate)


def figures(info: "StreamInfo", status: "StreamStatus") -> dict[str, Any]:
    result = {**asdict(info), "seconds": status.samples / info.rate, **asdict(status)}
    del result["connected"], result["delay"]
    return result | {"bit_exact": status.bit_exact, "crashed": status.health.crashed}


def health_lines(info: "StreamInfo", status: "StreamStatus") -> list[str]:
    from .._stream.health.rate import describe_rate
    from .._stream.health.words import summary_lines

    lines = summary_lines(status.health)
    if true_rate := status.health.true_rate:
        lines.append(f"The true rate is {describe_rate(true_rate, info.rate)}; export uses it")
    return lines


def exit_status(status: "StreamStatus") -> int:
    return 1 if status.bit_exact is False or status.health.crashed else 0


def camera_lines(status: "StreamStatus") -> list[str]:
    if (camera := status.camera) is None:
        return []
    counts = (
        f"{counted(camera.frames, 'frame')}, {camera.dropped} dropped, "
        f"{counted(camera.reconnections, 'reconnection')}"
    )
    failure = f"; {camera.failure}" if camera.failure else ""
    return [f"Camera {camera.source}: {counts}; {camera.describe_lag()}{failure}"]


def verdict(status: "StreamStatus", channels: tuple[str, ...]) -> str:
    from .._stream.checker import describe

    if status.other_core:
        first = status.first_difference
        seen = f" It differs {describe(first, channels)}." if first else ""
        return (
            f"{'Bit-exact so far, but' if status.bit_exact else 'FAILED:'} the headset runs "
            f"another core ({status.other_core}).{seen} To check a session against the firmware's "
            "own sources: unblink verify SESSION --source DIR"
        )
    if first := status.first_difference:
        return f"FAILED: the device differs from the host's core, {describe(first, channels)}"
    if not status.checked:
        return "Not checked against the host's core, which takes all three streams and a snapshot"
    return f"Bit-exact with the host's core: {status.checked} of {status.samples} samples checked"
