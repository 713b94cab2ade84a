"""What Ctrl-C, SIGTERM and a terminal's hang-up do to a command."""

import atexit
import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

_ENDINGS = [getattr(signal, name) for name in ("SIGTERM", "SIGHUP") if hasattr(signal, name)]


def tidy_up_when_ended() -> None:
    """SIGTERM and a hang-up unwind as Ctrl-C does, and the process then dies of that signal."""
    numbers = [n for n in _ENDINGS if signal.getsignal(n) is signal.SIG_DFL]
    received: list[int] = []

    def unwind(number: int, _: object) -> None:
        for each in numbers:
            signal.signal(each, signal.SIG_DFL)
        received.append(number)
        raise KeyboardInterrupt

    @atexit.register  # before any library's, so that it runs after them
    def die() -> None:
        for number in received:
            signal.raise_signal(number)

    for number in numbers:
        signal.signal(number, unwind)


@contextmanager
def on_interrupt(finish: Callable[[], None]) -> Iterator[None]:
    """The first Ctrl-C, SIGTERM or hang-up calls `finish`. A second one interrupts as usual."""
    numbers = [signal.SIGINT, *_ENDINGS]
    if threading.current_thread() is not threading.main_thread():
        numbers = []
    # A hang-up that is ignored, as under nohup, stays ignored.
    before = {n: signal.getsignal(n) for n in numbers}
    before = {n: h for n, h in before.items() if h is not signal.SIG_IGN or n == signal.SIGINT}

    def restore() -> None:
        for number, handler in before.items():
            signal.signal(number, handler)

    def handle(*_: object) -> None:
        restore()
        finish()

    for number in before:
        signal.signal(number, handle)
    try:
        yield
    finally:
        restore()
