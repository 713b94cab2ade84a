"""A session's corrected samples against the host's core."""

from collections.abc import Iterator
from dataclasses import replace

from ..._errors import InputError
from ..._io.session.reader import Session
from ..._stream.blocks import STREAMS
from ..._stream.checker import Checker, SnapshotError, describe, locate
from ..outcome import GIVE_SOURCE, Mismatch, Outcome
from .result import Check


def checking(session: Session, checker: Checker) -> Iterator[None]:
    """Takes the session through a fresh checker, one block for each step."""
    checker.end = session.samples
    for block in session.blocks():
        for snapshot in block._snapshots:
            checker.offer(snapshot)
        checker.add(block._chunk)
        yield
    for chunk in session.tail:
        checker.add(chunk)


def check_session(session: Session) -> Check:
    if missing := [name for name in STREAMS if name not in session.info.streams]:
        raise InputError(f"{session.path} cannot be verified: it has no {missing[0]} stream")
    checker = Checker()
    outcome = _check(session, checker)
    if checker.other_core:
        other = f"it was recorded with another core ({checker.other_core})"
        advice = f"; {GIVE_SOURCE}" if outcome.status == "failed" else ""
        outcome = replace(outcome, detail=f"{other}{advice}; {outcome.detail}")
    methods = dict.fromkeys(setup.settings.get("method", "") for setup in session.setups)
    return Check(session.path.name, ", ".join(methods), "device-host", outcome)


def _check(session: Session, checker: Checker) -> Outcome:
    try:
        for _ in checking(session, checker):
            pass
    except SnapshotError as error:
        return Outcome("failed", str(error))

    lost = sum(gap.length for gap in session.gaps)
    unchecked = session.samples - lost - checker.checked
    figures: dict[str, float] = {
        "samples": session.samples,
        "checked": checker.checked,
        "differing": checker.differing,
        "unchecked": unchecked,
        "lost": lost,
        "gaps": len(session.gaps),
        "hashes": checker.hashes,
    }
    if first := checker.first_difference:
        names = session.info.channels
        detail = f"{checker.differing} samples differ; {describe(first, names)}"
        mismatch = Mismatch(first.sample, locate(first, names), first.host, first.device)
        return Outcome("failed", detail, figures, mismatch)
    if not checker.checked and checker.other_core:
        return Outcome("failed", "it holds no state that the recording host could load", figures)
    if not checker.checked:
        raise InputError(f"{session.path} cannot be verified: it ends before its first snapshot")
    detail = f"every bit of {checker.checked} samples and {checker.hashes} state hashes"
    if lost:
        detail += f"; {lost} were lost"
    if unchecked:
        detail += f"; {unchecked} next to a gap or an end cannot be checked"
    return Outcome("passed", detail, figures)
