"""What the judgement of health says."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

PARTS = ("camera", "pupil", "lid", "correction", "link", "amplifier", "battery")
REBOOTED = "rebooted"  # the firmware's one state that is no crash
MEASURING_IMPEDANCE, ON_TEST_SIGNAL = "measuring impedance", "on test signal"


@dataclass(frozen=True)
class Verdict:
    """How one part is doing now.

    Attributes
    ----------
    state : str
        A word or two, such as `good`, `noisy` or `no frames`; docs/health.md lists them.
    ok : bool or None
        True if recent samples show that the part works, False if they show a fault, and None if
        they show neither.
    detail : str
        The measurement or reason behind it, for people to read.
    """

    state: str = "unknown"
    ok: bool | None = None
    detail: str = ""

    def __str__(self) -> str:
        return f"{self.state}: {self.detail}" if self.detail else self.state


@dataclass(frozen=True)
class Fault:
    """A stretch of a recording in which one part did not work.

    Attributes
    ----------
    part : str
        `electrode`, `firmware`, or the name of one of `Health`'s verdicts.
    state, detail : str
        As in a `Verdict`.
    onset, duration : float
        In seconds from the first sample, at the nominal rate, and good to about a second. An
        event such as a crash has no duration.
    channel : str or None
        An electrode's name.
    """

    part: str
    state: str
    onset: float
    duration: float
    detail: str = ""
    channel: str | None = None

    @property
    def name(self) -> str:
        """A few words, such as `camera frozen` or `noisy F7`, which also serve as annotation."""
        if self.channel is not None:
            return f"{self.state} {self.channel}"
        if self.part == "correction":
            return self.state
        return f"{self.part}{':' * (' ' in self.state)} {self.state}"


@dataclass(frozen=True)
class Health:
    """What the last seconds of a stream show, and every fault so far.

    Attributes
    ----------
    camera, pupil, lid : Verdict
        Whether live frames of an eye arrive, and whether each is seen in them.
    correction : Verdict
        Whether the eyes' artifacts are being removed.
    link, amplifier, battery : Verdict
        Whether samples arrive, at their nominal rate, and for how much longer.
    electrodes : dict of str to Verdict
        By the channels' names.
    true_rate : float or None
        Samples in a second of the host's clock, if that differs from the nominal rate.
    faults : tuple of Fault
        Since the first sample, in the order of their onsets.
    """

    camera: Verdict = Verdict()
    pupil: Verdict = Verdict()
    lid: Verdict = Verdict()
    correction: Verdict = Verdict()
    link: Verdict = Verdict()
    amplifier: Verdict = Verdict()
    battery: Verdict = Verdict()
    electrodes: Mapping[str, Verdict] = field(default_factory=dict, hash=False)
    true_rate: float | None = None
    faults: tuple[Fault, ...] = ()

    @property
    def crashed(self) -> bool:
        """Whether the firmware has crashed, or been reset by its watchdog, during the stream."""
        return any(map(is_crash, self.faults))


def is_crash(fault: Fault) -> bool:
    return fault.part == "firmware" and fault.state != REBOOTED


def expired(health: Health, **known: Verdict) -> Health:
    """Without samples nothing is known of the present, but for the parts given."""
    parts = dict.fromkeys(PARTS, Verdict()) | known
    return replace(health, electrodes=dict.fromkeys(health.electrodes, Verdict()), **parts)  # type: ignore[arg-type]
