"""A comparison as sentences, a table and JSON."""

from typing import NamedTuple

from ..._io.alignment import alignment_json, alignment_lines
from ..._signals.words import counted
from .comparison import OURS, Comparison
from .runner import UNCORRECTED


class Column(NamedTuple):
    title: str
    digits: int
    meaning: str
    scale: float = 1.0


WITH_TRUTH = {
    "nmse": Column("NMSE", 3, "error power over true power, mean of all channels; 0 is best"),
    "snr_db": Column("SNR", 1, "true power over error power, in dB; higher is better"),
    "blink_snr_db": Column("Blink SNR", 1, "the same during blinks"),
    "gain_db": Column("G", 1, "the thesis's gain in SNR over all channels, in dB"),
    "correlation_increase": Column("Corr%", 0, "lost correlation with the truth that comes back"),
    "roc_area": Column("ROC", 2, "whether most is removed where the artifact is; 1 is best"),
}
WITHOUT_TRUTH = {
    "estimated_error": Column(
        "Error%", 0, "estimated RMS error over the resting EEG, all channels; 0 is best", 100
    ),
    "quiet_change": Column(
        "Quiet%", 0, "RMS change while the eyes are open and still, all channels; 0 is best", 100
    ),
    "blink_removed_db": Column("Blink dB", 1, "how much of the mean blink is gone"),
    "ratio_1_4_hz": Column("1-4 Hz", 2, "power after over power before; should fall"),
    "ratio_8_13_hz": Column("8-13 Hz", 2, "the same for alpha; should stay near 1"),
    "ratio_20_40_hz": Column("20-40 Hz", 2, "the same for beta; should stay near 1"),
    "eog_correlation": Column("r EOG", 2, "largest correlation left with an EOG"),
    "eye_correlation": Column("r eye", 2, "largest correlation left with an eye signal"),
    "j_uv2": Column("j", 0, "the thesis's yardstick over trials, in square microvolts; 0 is best"),
}
BLINKS_AND_PROBE = {
    "single_blink_db": Column(
        "Single dB", 1, "power left in each blink over the resting EEG's; 0 is best"
    ),
    "response_kept": Column("Kept%", 0, "of a brain response added at random times", 100),
    "blink_response_kept": Column("Locked%", 0, "of the same response added at every blink", 100),
    "blink_eeg_kept": Column(
        "In blinks%", 0, "of added ongoing EEG, during blinks; 0 means that they are blanked", 100
    ),
}


def table(comparison: Comparison, columns: dict[str, Column]) -> list[list[str]]:
    """A header, then a row a method. Columns without a value are left out."""
    shown = filled(comparison, columns)
    rows = [["Method", *(column.title for column in shown.values()), "CPU s"]]
    for result in comparison.results:
        cells = [
            "-" if (value := result.scores[key]) is None else f"{value * c.scale:z.{c.digits}f}"
            for key, c in shown.items()
        ]
        rows.append([result.method + " *" * (result.method in OURS), *cells])
        rows[-1].append(f"{result.cpu_seconds:.2f}")
    return rows


def filled(comparison: Comparison, columns: dict[str, Column]) -> dict[str, Column]:
    return {
        key: column
        for key, column in columns.items()
        if any(result.scores.get(key) is not None for result in comparison.results)
    }


def describe(comparison: Comparison) -> list[str]:
    loaded, scorer = comparison.loaded, comparison.scorer
    recording, count, blinks = loaded.recording, len(loaded.channels), len(scorer.blinks)
    lines = [
        f"{counted(count, 'channel')}, {loaded.missing.size / recording.rate:.1f} s at "
        f"{recording.rate:g} Hz, with {counted(blinks, 'blink')} and "
        f"{scorer.quiet_seconds:.0f} s of rest",
        f"References: {', '.join(_references(comparison)) or 'none'}",
        *alignment_lines(comparison.alignment),
        f"Single-channel scores are for {comparison.channel}, which the eyes affect most",
    ]
    if scorer.yardstick and scorer.yardstick.usable:
        still, moved, blinked = scorer.yardstick.counts
        lines.append(
            f"Trials ({comparison.trials}): {still} still, {moved} with movement, "
            f"{blinked} with blinks"
        )
    if comparison.scored_from:
        lines.append(
            f"Causal methods only: scored from {comparison.scored_from:.1f} s on, "
            "and the rivals are calibrated before that"
        )
    order = {"nmse": "Best first, by NMSE", "estimated_error": "Best first, by estimated error"}
    mode = "live" if comparison.live else "offline"
    lines.append(
        f"{order.get(comparison.ranked_by or '', 'Not ranked')}; * marks Unblink's own, "
        f"run {mode}; {UNCORRECTED} is the input"
    )
    return lines


def _references(comparison: Comparison) -> list[str]:
    return [*map(str, comparison.loaded.eog), *comparison.loaded.recording.eye]


def as_json(comparison: Comparison) -> dict[str, object]:
    loaded, camera = comparison.loaded, comparison.loaded.camera
    return {
        "channels": loaded.channels,
        "references": _references(comparison),
        "rate_hz": loaded.recording.rate,
        "seconds": loaded.missing.size / loaded.recording.rate,
        "lag_ms": round(camera.lag.middle * 1e3, 3) if camera and camera.lag else None,
        **alignment_json(comparison.alignment),
        "live": comparison.live,
        "scored_from_s": comparison.scored_from,
        "scored_channel": comparison.channel,
        "blinks": len(comparison.scorer.blinks),
        "quiet_seconds": comparison.scorer.quiet_seconds,
        "trials": comparison.trials,
        "ranked_by": comparison.ranked_by,
        "methods": [
            {
                "method": result.method,
                "rank": rank if comparison.ranked_by else None,
                **result.scores,
                "cpu_seconds": round(result.cpu_seconds, 3),
            }
            for rank, result in enumerate(comparison.results, 1)
        ],
        "skipped": [{"method": name, "reason": why} for name, why in comparison.skipped.items()],
        "warnings": comparison.warnings,
    }
