"""Quality control's result as sentences, a table and JSON."""

from dataclasses import asdict

from ..._io.alignment import alignment_json, alignment_lines
from ..._signals.words import counted
from ..._stream.health.words import fault_lines
from .check import Quality

KINDS = (
    *("missing", "spike", "flat", "filter_transient", "horizontal_eye_movement"),
    *("head_movement", "electrode_drift", "sporadic_change"),
)


def describe(quality: Quality) -> list[str]:
    count, flagged = len(quality.channels), quality.flagged_seconds()
    return [
        f"Checked {counted(count, 'channel')}, {quality.seconds:.1f} s at "
        f"{quality.rate:g} Hz, with a threshold of {quality.threshold:g}",
        *alignment_lines(quality.alignment),
        f"Flagged {flagged:.1f} s ({flagged / quality.seconds:.1%})",
        *(f"Bad electrode {name}: {reason}" for name, reason in quality.bad_channels.items()),
        *["No bad electrode"] * (not quality.bad_channels),
        *(f"Not tested: {spoken(kind)} {reason}" for kind, reason in quality.skipped.items()),
    ]


def health_lines(quality: Quality) -> list[str]:
    """Faults of the camera, the correction, the electrodes or the device."""
    return fault_lines(quality.health.faults if quality.health else ())


def spoken(kind: str) -> str:
    return kind.replace("_", " ")


def table(quality: Quality) -> list[list[str]]:
    rows = [["Fault", "Stretches", "Seconds", "Share"]]
    for kind in KINDS:
        if kind not in quality.skipped:
            count = sum(finding.kind == kind for finding in quality.findings)
            seconds = quality.flagged_seconds(kind)
            share = f"{seconds / quality.seconds:.1%}"
            rows.append([spoken(kind), str(count), f"{seconds:.2f}", share])
    return rows


def as_json(quality: Quality) -> dict[str, object]:
    return {
        "channels": quality.channels,
        "rate_hz": quality.rate,
        "seconds": quality.seconds,
        "threshold": quality.threshold,
        "bad_channels": quality.bad_channels,
        "flagged_seconds": quality.flagged_seconds(),
        "flagged_share": quality.flagged_seconds() / quality.seconds,
        "findings": [asdict(finding) for finding in quality.findings],
        "skipped": quality.skipped,
        "health": quality.health and asdict(quality.health),
        **alignment_json(quality.alignment),
        "warnings": quality.warnings,
    }
