"""What was found of one link of the chain."""

from dataclasses import asdict, dataclass

from ..outcome import Outcome, shown_status


@dataclass(frozen=True)
class Check:
    case: str  # a scenario's or a file's name
    method: str  # a session may have several, parted by commas
    link: str
    outcome: Outcome

    def __str__(self) -> str:
        return f"  {self.link:<15}{shown_status(self.outcome):<8} {self.outcome.detail}"

    def as_json(self) -> dict[str, object]:
        return {"case": self.case, "method": self.method, "link": self.link} | asdict(self.outcome)
