"""What users are told of an alignment."""

from dataclasses import asdict, dataclass

METHODS = ("auto", "triggers", "timestamps", "signals")  # that a user may ask for


@dataclass(frozen=True)
class Alignment:
    """How eye samples from another clock were put on the EEG's.

    The fields are also the keys of `alignment` in a command's `--json`.

    Attributes
    ----------
    method : str
        "triggers", "timestamps", "signals" or "given".
    offset_s : float
        The time of the first eye sample, in seconds from the first EEG sample.
    drift_ppm : float
        How much faster the EEG's clock runs than the tracker's, in parts per million.
    confidence : str
        "high", or "low" if nothing confirms it or a stretch does not match the signals.
    evidence : str
        What it rests on, in words.
    """

    method: str
    offset_s: float
    drift_ppm: float
    confidence: str
    evidence: str

    def describe(self) -> str:
        """Return the line that the commands print."""
        how = "as given" if self.method == "given" else f"by {self.method}"
        return (
            f"Aligned {how}: the eye samples start at {self.offset_s:+z.3f} s, drift "
            f"{self.drift_ppm:+z.0f} ppm ({self.confidence} confidence: {self.evidence})"
        )


def alignment_lines(alignment: Alignment | None) -> list[str]:
    return [alignment.describe()] if alignment else []


def alignment_json(alignment: Alignment | None) -> dict[str, object]:
    return {"alignment": asdict(alignment) if alignment else None}
