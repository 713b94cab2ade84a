"""Health in sentences, for a terminal or a page."""

from collections.abc import Iterable

from ..._signals.plausible import brief_list
from .verdicts import MEASURING_IMPEDANCE, ON_TEST_SIGNAL, PARTS, Fault, Health, Verdict, is_crash

_MOST_LISTED = 3


def verdicts_by_name(health: Health) -> dict[str, Verdict]:
    named = {part: getattr(health, part) for part in PARTS}
    return named | {f"electrode {name}": seen for name, seen in health.electrodes.items()}


def _what(fault: Fault) -> str:
    name = fault.name if fault.channel is None else f"electrode {fault.channel} {fault.state}"
    return f"{name} ({fault.detail})" if fault.detail else name


def annotation(fault: Fault, corrected: bool) -> str:
    """MNE leaves out what starts with BAD, so only a fault that spoils every channel does."""
    no_eeg = fault.state in (MEASURING_IMPEDANCE, ON_TEST_SIGNAL)
    return "BAD_" * (no_eeg or (corrected and fault.part == "correction")) + fault.name


def announce(fault: Fault) -> str:
    """As it is found."""
    return f"WARNING: {_what(fault)}"


def alarms(health: Health) -> list[str]:
    """What is wrong now, in brief. A crash stays wrong, and mains can be filtered out."""
    found = fault_lines(filter(is_crash, health.faults))
    for part in PARTS:
        if (seen := getattr(health, part)).ok is False and part != "link":
            found.append(Fault(part, seen.state, 0, 0).name)
    states: dict[str, list[str]] = {}
    for name, seen in health.electrodes.items():
        if seen.ok is False and seen.state != "mains":
            states.setdefault(seen.state, []).append(name)
    return found + [f"{state}: {brief_list(names)}" for state, names in states.items()]


def fault_lines(faults: Iterable[Fault]) -> list[str]:
    """One line for each kind of fault in each part, or in many electrodes."""
    kinds: dict[tuple[str, str], dict[str | None, list[Fault]]] = {}
    for fault in faults:
        kinds.setdefault((fault.part, fault.state), {}).setdefault(fault.channel, []).append(fault)
    lines = []
    for (_, state), channels in kinds.items():
        if len(channels) <= _MOST_LISTED:
            lines += [f"{_what(alike[0])}: {_when(alike)}" for alike in channels.values()]
            continue
        longest = max(channels.values(), key=lambda alike: sum(f.duration for f in alike))
        names = brief_list([str(name) for name in channels])
        lines.append(f"electrodes {names}: {state}; longest {_what(longest[0])}: {_when(longest)}")
    return lines


def _when(faults: list[Fault]) -> str:
    times = [
        f"{f.onset:.0f} to {f.onset + f.duration:.0f} s" if f.duration else f"at {f.onset:.1f} s"
        for f in faults[:_MOST_LISTED]
    ]
    if more := len(faults) - len(times):
        times.append(f"{more} more, {sum(fault.duration for fault in faults):.0f} s in all")
    return ", ".join(times)


def stoppage(health: Health) -> str | None:
    """Why no samples come, if none do. Without samples, that makes no `Fault`."""
    if health.link.state == "lost":
        return f"link {health.link}"
    return f"amplifier {health.amplifier}" if health.amplifier.state == "silent" else None


def summary_lines(health: Health) -> list[str]:
    """At the end of a recording. They vouch only for the parts that were seen to work."""
    named = verdicts_by_name(health)
    doubts = [f"{name} {seen}" for name, seen in named.items() if seen.state.endswith("?")]
    lines = [f"WARNING: {line}" for line in fault_lines(health.faults)]
    if silence := stoppage(health):
        lines.append(f"WARNING: at the end, {silence}")
    if not lines:
        judged = any(seen.ok for seen in named.values())
        lines = ["No problem was found" if judged else "Too short to judge its health"]
    if doubts:
        lines.append(f"Suspected at the end: {'; '.join(doubts)}")
    if health.correction.state in ("waiting", "learning", "working", "not correcting"):
        lines.append(f"Correction at the end: {health.correction}")
    return lines
