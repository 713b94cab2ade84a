"""A session's corrected samples against the host's core."""

from .._errors import InputError
from .._session.reader import Session
from .._stream.blocks import STREAMS
from .._stream.checker import Checker
from .links import Mismatch, Outcome


def check_session(session: Session) -> Outcome:
    if missing := [name for name in STREAMS if name not in session.info.streams]:
        raise InputError(f"{session.path} cannot be verified: it has no {missing[0]} stream")
    checker = Checker()
    checker.end = session.samples
    for block in session.blocks():
        for snapshot in block._snapshots:
            try:
                checker.offer(snapshot)
            except (ValueError, KeyError, OverflowError) as error:
                return Outcome("failed", f"the snapshot at sample {snapshot.start}: {error}")
        checker.add(block._chunk)
    for chunk in session.tail:
        checker.add(chunk)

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
        where = "state hash" if first.channel is None else f"channel {names[first.channel]}"
        detail = (
            f"first at sample {first.sample}, {where}: host {first.host}, device {first.device}"
        )
        mismatch = Mismatch(first.sample, where, first.host, first.device)
        return Outcome("failed", f"{checker.differing} samples differ; {detail}", figures, mismatch)
    if not checker.checked:
        raise InputError(f"{session.path} cannot be verified: it ends before its first snapshot")
    detail = f"every bit of {checker.checked} samples and {checker.hashes} state hashes"
    if lost:
        detail += f"; {lost} were lost"
    if unchecked:
        detail += f"; {unchecked} next to a gap or an end cannot be checked"
    return Outcome("passed", detail, figures)
