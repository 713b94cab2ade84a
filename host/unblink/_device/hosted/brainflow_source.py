"""An amplifier that BrainFlow drives."""

import difflib
import logging
import re
import threading
from collections import deque
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from time import perf_counter, time
from types import ModuleType
from typing import Any

import numpy as np

from ..._core.settings import ADS1299_COUNT_VOLTS, limits
from ..._errors import InputError, missing_library
from ..._types import Floats
from ..link.transport import LinkError
from .pacing import Numbers, Pacer, Run
from .silence import SILENT_S, Silence
from .source import Layout

_POLL_S, _FIRST_S, _RETRY_S = 0.02, 10.0, 1.0
_MICROVOLT = 1e-6  # BrainFlow's unit for every biopotential
_PLAYBACK = "playback_file"
# These stay within 187 mV. Any other gets the Unicorn's range of 750 mV, in steps of 0.09 uV.
_NARROW = re.compile("synthetic|cyton|ganglion|muse")
_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Counter:
    """How a board numbers its packets."""

    wrap: int  # in packets
    samples: int = 1  # in a packet
    stride: int = 1  # what each adds to the number

    def steps(self, numbers: Floats, before: float | None) -> Numbers:
        """How many samples each one is after the one before it."""
        packets = np.nan_to_num([numbers[0] if before is None else before, *numbers]) // self.stride
        skipped: Numbers = np.maximum(np.diff(packets).astype(np.int64) % self.wrap - 1, 0)
        return 1 + skipped * self.samples


# From BrainFlow's drivers. A long count is read by its low bits, so that a restart is no long gap.
_COUNTERS = {
    "synthetic|cyton|cyton_wifi|unicorn": Counter(256),
    "cyton_daisy": Counter(128, stride=2),
    "ganglion|ganglion_native": Counter(100, samples=2),
    "muse_(2|s|2016)": Counter(32, samples=12),
}


def counter_of(board: str) -> Counter | None:
    return next((c for names, c in _COUNTERS.items() if re.fullmatch(names, board)), None)


def _load() -> ModuleType:
    try:
        from brainflow import board_shim
    except ImportError as error:
        raise InputError(f"brainflow: {missing_library(error, 'brainflow')}") from None
    shim: ModuleType = board_shim
    # Its own log goes to stderr, and is the only place where it says why a board failed.
    shim.BoardShim.set_log_level(2 if _log.isEnabledFor(logging.INFO) else 6)
    return shim


def _board(shim: ModuleType, wanted: str) -> tuple[str, int]:
    """Its name, which is BrainFlow's in lower case without `_board`, and its id."""
    ids = {b.name.lower().replace("_board", ""): b.value for b in shim.BoardIds if b.value > -100}
    name = wanted.strip().lower().replace("-", "_").replace("_board", "")
    for known, number in ids.items():
        if name == known or wanted == str(number) or (name, known) == ("playback", _PLAYBACK):
            return known, number
    close = [known for known in ids if name in known] or difflib.get_close_matches(name, ids)
    raise InputError(f"BrainFlow has no board {wanted!r}; choose from {', '.join(close or ids)}")


def _parameters(shim: ModuleType, pairs: list[str]) -> Any:
    parameters = shim.BrainFlowInputParams()
    defaults = vars(parameters)
    for key, equals, text in (pair.partition("=") for pair in pairs):
        if not equals or key not in defaults:
            raise InputError(f"give a board's parameters as KEY=VALUE, from {', '.join(defaults)}")
        if key == "master_board":
            parameters.master_board = _board(shim, text)[1]
        elif isinstance(defaults[key], str):
            setattr(parameters, key, text)
        elif re.fullmatch(r"\d{1,9}", text):
            setattr(parameters, key, int(text))
        else:
            raise InputError(f"{key} is {text!r}; it must be a whole number")
    return parameters


class BrainFlowAmplifier:
    """`address` is BOARD[,KEY=VALUE..], with the keys of BrainFlowInputParams."""

    def __init__(self, address: str) -> None:
        self._shim = shim = _load()
        wanted, *pairs = re.split(r",(?=\w+(?:=|$))", address)
        (self._name, number), parameters = _board(shim, wanted), _parameters(shim, pairs)
        model = self._name
        if self._name in (_PLAYBACK, "streaming"):
            if parameters.master_board not in range(-1, 2**31):
                raise InputError(f"name the board that was recorded: {wanted},master_board=BOARD")
            model = _board(shim, str(parameters.master_board))[0]
        self._about = about = shim.BoardShim.get_board_descr(_board(shim, model)[1])
        self._counter = counter_of(model)
        self._describe(model)
        played = self._name == _PLAYBACK
        self._length = _count_rows(parameters.file, model, about["num_rows"]) if played else None
        self._reader: threading.Thread | None = None
        self._stopping = threading.Event()
        self._board = shim.BoardShim(number, parameters)
        try:
            self._board.prepare_session()
        except shim.BrainFlowError as error:
            raise self._refusal(error) from None

    def _describe(self, model: str) -> None:
        about = self._about
        eeg, rate = about.get("eeg_channels"), float(about["sampling_rate"])
        if not eeg:
            raise InputError(f"BrainFlow's {model} has no EEG channels")
        if not limits("rate")[0] <= rate <= limits("rate")[1]:
            lowest, highest = limits("rate")
            raise InputError(f"{model} runs at {rate:g} Hz; {lowest:g} to {highest:g} can be used")
        names = about["eeg_names"].split(",") if "eeg_names" in about else []
        named = len(set(names)) == len(eeg)
        # Most boards list the same inputs as both.
        eog = [row for row in about.get("eog_channels", ()) if row not in eeg]
        self._rows = [*eeg, *eog]
        warnings = [] if named else [f"{model}'s channels have no names; --channels gives them"]
        if not self._counter:
            warnings.append(f"{model}'s packet numbers are not known; losses are judged by time")
        self.layout = Layout(
            [
                *(names if named else [f"EEG {i + 1}" for i in range(len(eeg))]),
                *(f"EOG {i + 1}" for i in range(len(eog))),
            ],
            ["eeg"] * len(eeg) + ["eog"] * len(eog),
            rate,
            ADS1299_COUNT_VOLTS * (1 if _NARROW.match(model) else 4),
            {"board": about["name"], "brainflow": self._shim.BoardShim.get_version()},
            warnings,
        )

    def _refusal(self, error: Any) -> Exception:
        code = self._shim.BrainFlowExitCodes(error.exit_code).name
        text = f"BrainFlow cannot open {self._name} ({code}); unblink -v shows its log"
        if code == "INVALID_ARGUMENTS_ERROR":
            return InputError(f"{text}. It may need {self._name},serial_port=PORT or the like")
        return LinkError(text)

    def start(self) -> None:
        counter = self._counter
        self._pacer = Pacer(self.layout.rate, counter.wrap * counter.samples if counter else 1)
        self._received: deque[Floats | None] = deque()  # None where it was connected anew
        self._number: float | None = None
        self._left = self._length
        try:
            if not self._board.is_prepared():
                self._board.prepare_session()
            self._board.start_stream()
        except self._shim.BrainFlowError as error:
            raise self._refusal(error) from None
        self._stopping.clear()
        self._reader = threading.Thread(target=self._receive, name="brainflow", daemon=True)
        self._reader.start()

    def _receive(self) -> None:
        """A thread of its own, as BrainFlow blocks for seconds while it seeks a board."""
        silence, patience = Silence(), _FIRST_S
        while not self._stopping.wait(_POLL_S):
            try:
                if silence.seconds() > patience and self._length is None:
                    self._let_go()
                    self._board.prepare_session()
                    self._board.start_stream()
                    self._received.append(None)
                    silence, patience = Silence(), _FIRST_S
                if self._board.get_board_data_count():
                    rows = self._board.get_board_data()
                    rows[self._about["timestamp_channel"]] -= time() - perf_counter()
                    self._received.append(rows)
                    silence, patience = Silence(), SILENT_S
            except self._shim.BrainFlowError as error:
                _log.info("%s: %s", self._name, error)
                self._stopping.wait(_RETRY_S)

    def read(self) -> list[Run]:
        if self._left is not None and self._left <= 0:
            raise EOFError
        runs = []
        while self._received:
            if (rows := self._received.popleft()) is None:
                self._number = None
                self._pacer.recount()
                continue
            steps = None
            if self._counter:
                numbers = rows[self._about["package_num_channel"]]
                steps, self._number = self._counter.steps(numbers, self._number), numbers[-1]
            stamps, values = rows[self._about["timestamp_channel"]], rows[self._rows].T
            runs += self._pacer.add(stamps, values * _MICROVOLT, steps)
            if self._left is not None:
                self._left -= len(stamps)
                runs += self._pacer.drain() if self._left <= 0 else []
        return runs

    def stop(self) -> None:
        if self._reader:
            self._stopping.set()
            self._reader.join()
            self._reader = None
            with suppress(self._shim.BrainFlowError):
                self._board.stop_stream()

    def _let_go(self) -> None:
        with suppress(self._shim.BrainFlowError):
            self._board.release_session()

    def close(self) -> None:
        self.stop()
        self._let_go()


def _count_rows(file: str, model: str, columns: int) -> int:
    """BrainFlow passes over other rows in silence, and does not say when a file has ended."""
    if not file:
        raise InputError("name the file to play: brainflow:playback,file=FILE,master_board=BOARD")
    try:
        with Path(file).open("rb") as lines:
            count = sum(len(re.split(rb"[\t,]", line.strip())) == columns for line in lines)
    except OSError as error:
        raise InputError(f"cannot read {file}: {error.strerror}") from None
    if not count:
        raise InputError(f"{file} has no row of {columns} numbers, as BrainFlow writes for {model}")
    return count
