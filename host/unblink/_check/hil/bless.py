"""Makes the host core's output a recording's golden one."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from ..._core import identity
from . import quality
from .cases import Case
from .golden import Golden, check_golden, make_golden, write_golden


@dataclass(frozen=True)
class Blessing:
    recording: str
    golden: Path
    status: str  # "new", "unchanged" or "replaced"
    change: str | None  # where the output left the golden one before
    quality: Mapping[str, float]
    quality_before: Mapping[str, float]
    limits: Mapping[str, float]
    warnings: list[str]
    cores: Mapping[str, str]

    def __str__(self) -> str:
        lines = [f"{self.golden}: {self.status}", *filter(None, [self.change])]
        cores = ", ".join(f"{method} {core}" for method, core in self.cores.items())
        if self.cores.items() <= identity.installed().items():
            lines.append(f"by the installed core ({cores}); for a core of your own, give --source")
        else:
            lines.append(f"by the core of --source ({cores})")
        if self.status != "unchanged":
            for name, now in self.quality.items():
                before = self.quality_before.get(name)
                moved = "" if before is None else f"was {before:.2f}, moved {now - before:+z.2f}, "
                limit = self.limits[name]
                lines.append(f"{quality.TITLES[name]:<35}{now:6.2f}  ({moved}limit {limit:g})")
        return "\n  ".join(lines)


def bless(case: Case, path: Path, old: Golden | None) -> Blessing:
    """The limits stay while the input does, so that quality cannot be blessed away bit by bit."""
    corrected = [stretch.on_host()[0] for stretch in case.stretches]
    new = make_golden(case, corrected, old.limits_for(case) if old else {})
    status, change = "new", None
    if old:
        status = "unchanged" if new == old else "replaced"
        if old.input != case.digest:
            change = "the input is another, so the limits of quality were set anew"
        elif (compared := check_golden(case, corrected, old)).status == "failed":
            change = compared.detail
        if other := identity.difference(old.cores, new.cores, new.cores):
            change = (
                f"it was blessed with another core ({other}); {change or 'the output is the same'}"
            )
    if status != "unchanged":
        write_golden(path, case, new)

    warnings = list(case.warnings)
    if (judged := quality.check_quality(new.quality, new.limits)).status == "failed":
        warnings.append(f"hil run will fail until you edit [limits] in {path}: {judged.detail}")
    before = old.quality if old else {}
    return Blessing(
        case.path.name, path, status, change, new.quality, before, new.limits, warnings, new.cores
    )
