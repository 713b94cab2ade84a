"""What a check found."""

from dataclasses import dataclass, field

GIVE_SOURCE = "give --source DIR, the csrc folder that its firmware was built from"


@dataclass(frozen=True)
class Mismatch:
    """`channel` is the name of a field where the state differs."""

    sample: int
    channel: str
    expected: float | None
    actual: float | None


@dataclass(frozen=True)
class Outcome:
    status: str  # "passed", "failed" or "skipped"
    detail: str
    figures: dict[str, float] = field(default_factory=dict)
    mismatch: Mismatch | None = None


def shown_status(outcome: Outcome) -> str:
    return "FAILED" if outcome.status == "failed" else outcome.status
