"""The C core as a stream processor."""

import struct
import zlib
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._errors import InputError
from .._types import Counts, Floats, Micros
from . import binding
from .eye import EyeSamples, quantise_eye
from .loops import quantise
from .settings import Settings, core_references, core_settings, takes_eye

# Railed, so the core passes it through; and the core's own results stop one count short of it.
MISSING = -binding.COUNT_MAX - 1

_MOST_FRAMES = 2**14  # a call to the core must span less than half of its clock's wrap
_STATE_MAGIC = b"UBCR"
_STATE_VERSION = 1
_STATE_HEADER = struct.Struct("<4sIQI")  # magic, version, frames taken, eye samples held
_STORED_SAMPLE = binding.EYE_SAMPLE.newbyteorder("<")


def to_counts(volts: Floats, count_volts: float) -> Counts:
    """ADC counts of a table, with `MISSING` for what is not a finite number."""
    counts = np.empty(volts.shape, np.int32, order="F")  # channels by samples, as the core's frames
    quantise(np.asarray(volts, np.float64), 1 / count_volts, binding.COUNT_MAX, MISSING, counts)
    return counts


def frame_times_us(first: int, count: int, rate: float) -> Micros:
    exact: Floats = np.arange(first, first + count, dtype=np.float64) * (1e6 / rate)
    return np.rint(exact).astype(np.int64)


def make_core(settings: Settings) -> binding.Core:
    try:
        return binding.Core(core_settings(settings), core_references(settings))
    except (ValueError, OverflowError) as error:
        raise InputError(str(error)) from None


def basis_of(core: binding.Core) -> tuple[str, ...]:
    bits = core.basis()
    return tuple(name for name, bit in binding.BASES.items() if bits & bit)


class Corrector:
    """Corrects EEG block by block, exactly as the headset does.

    Blocks are channels by samples. Output sample n is input sample n, corrected; it comes out
    `delay` samples later. How the input is cut into blocks makes no difference, provided that
    each eye sample is given no later than the EEG that covers its time.
    The core runs without the GIL; use one corrector from one thread at a time.

    Parameters
    ----------
    settings : Settings
        They hold for the corrector's life.

    Raises
    ------
    InputError
        If the settings do not go together, as when there is no signal to learn from.
    """

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._core = make_core(settings)
        self._flags = np.empty(0, np.uint8)
        self._begin()

    def _begin(self) -> None:
        self._frames_taken = 0
        self._eye_times: Micros = np.empty(0, np.int64)
        self._eye: NDArray[np.void] = np.empty(0, binding.EYE_SAMPLE)

    @property
    def settings(self) -> Settings:
        """The settings that it was made with."""
        return self._settings

    @property
    def delay(self) -> int:
        """Samples between input and output."""
        return self._core.delay_frames

    @property
    def frozen(self) -> bool:
        """Whether learning is paused. Set it to go on correcting with the present weights."""
        return self._core.frozen

    @frozen.setter
    def frozen(self, frozen: bool) -> None:
        self._core.freeze(frozen)

    @property
    def flagged(self) -> NDArray[np.bool_]:
        """For each sample last returned, whether its correction was estimated from the EEG.

        Only `fusion` does that, around blinks and while it cannot see the eyes. It takes some
        brain signal with it, so an analyst may wish to leave those samples out.
        """
        return self._flags.view(np.bool_)

    @property
    def basis(self) -> tuple[str, ...]:
        """What the correction rests on now: any of "camera", "eog" and "eeg".

        `fusion` names only what has proved itself, so this is empty while it subtracts nothing.
        The other methods name what they are set to use.
        """
        return basis_of(self._core)

    def process(self, eeg: ArrayLike, eye: EyeSamples | None = None) -> Floats:
        """Take a block of EEG in volts, and return the corrected samples that are ready.

        Parameters
        ----------
        eeg : array-like, shape (n_channels, n_samples)
            In volts. NaN stays NaN, and is not learnt from.
        eye : EyeSamples, optional
            The camera's samples since the last call. Any that are later than `eeg` are kept.

        Returns
        -------
        ndarray, shape (n_channels, n_ready)
            In volts, on the ADC's grid. The last `delay` samples wait for the next call.

        Raises
        ------
        InputError
            If the shape is wrong, or `eye` lacks a signal or is earlier than samples still kept.
        """
        counts = to_counts(self._as_block(np.asarray(eeg, np.float64)), self._settings.count_volts)
        return self._to_volts(self.process_counts(counts, eye))

    def process_counts(
        self, eeg: ArrayLike, eye: EyeSamples | None = None, *, lead_off: ArrayLike | None = None
    ) -> Counts:
        """Do what `process` does, in ADC counts.

        Parameters
        ----------
        eeg : array-like of int, shape (n_channels, n_samples)
            In 24-bit counts. A railed sample comes out as it went in, and is not learnt from.
        eye : EyeSamples, optional
            As for `process`.
        lead_off : array-like of bool, shape (n_channels, n_samples), optional
            True where an electrode is off the skin. Those samples pass like railed ones.

        Returns
        -------
        ndarray, shape (n_channels, n_ready)
            In counts, as 32-bit integers.

        Raises
        ------
        InputError
            As for `process`, and if `eeg` is not of integers or `lead_off` has another shape.
        """
        block = self._as_block(eeg)
        if block.dtype.kind not in "iu":
            raise InputError(f"counts must be integers, not {block.dtype}; process() takes volts")
        if not np.can_cast(block.dtype, np.int32):
            block = np.clip(block, MISSING, binding.COUNT_MAX)
        faults = None
        if lead_off is not None:
            if np.shape(lead_off) != block.shape:
                raise InputError(f"lead_off has shape {np.shape(lead_off)}, not {block.shape}")
            faults = np.ascontiguousarray(np.asarray(lead_off, bool).T, np.uint8)
        if eye is not None and takes_eye(self._settings):
            self._hold(eye)

        frames = np.ascontiguousarray(block.T, np.int32)
        corrected, flags, ready = np.empty_like(frames), np.empty(len(frames), np.uint8), 0
        for first in range(0, len(frames), _MOST_FRAMES):
            part = slice(first, first + _MOST_FRAMES)
            room = slice(ready, ready + len(frames[part]))
            marked = None if faults is None else faults[part]
            ready += len(self._run(frames[part], marked, corrected[room], flags[room]))
        self._flags = flags[:ready]
        return corrected[:ready].T

    def flush(self) -> Floats:
        """End the stretch, and return its last samples in volts.

        What was learnt is kept. The next block starts a new stretch, at time 0.

        Returns
        -------
        ndarray, shape (n_channels, n_ready)
            The samples that were still waiting: at most `delay`.
        """
        return self._to_volts(self.flush_counts())

    def flush_counts(self) -> Counts:
        """Do what `flush` does, in ADC counts.

        Returns
        -------
        ndarray, shape (n_channels, n_ready)
            In counts, as 32-bit integers.
        """
        last = self.process_counts(
            np.full((self._settings.channels, self.delay), MISSING, np.int32)
        )
        self._core.restart()
        self._begin()
        return last

    def state_hash(self) -> int:
        """Take a fingerprint of the core's state.

        Returns
        -------
        int
            Of 32 bits, and equal on every machine that ran the same input.
        """
        return self._core.hash()

    def save_state(self) -> bytes:
        """Save all that a corrector with the same settings needs to carry on bit for bit.

        Returns
        -------
        bytes
            For `restore_state`, on any machine and in this release or a later one.
        """
        header = _STATE_HEADER.pack(
            _STATE_MAGIC, _STATE_VERSION, self._frames_taken, len(self._eye)
        )
        held = self._eye_times.astype("<i8").tobytes() + self._eye.astype(_STORED_SAMPLE).tobytes()
        body = header + held + self._core.save()
        return body + zlib.crc32(body).to_bytes(4, "little")

    def restore_state(self, state: bytes) -> None:
        """Carry on from where another corrector was saved.

        Parameters
        ----------
        state : bytes
            What `save_state` returned.

        Raises
        ------
        InputError
            If the state is damaged, is from a newer release or was made with other settings.
            Nothing has changed then.
        """
        body = bytes(state[:-4])
        if len(body) < _STATE_HEADER.size or not body.startswith(_STATE_MAGIC):
            raise InputError("this is not a corrector's saved state")
        _, version, frames_taken, held = _STATE_HEADER.unpack_from(body)
        if version > _STATE_VERSION:
            raise InputError("the saved state is from a newer release")
        if zlib.crc32(body).to_bytes(4, "little") != state[-4:]:
            raise InputError("the saved state is damaged or incomplete")
        try:
            times = np.frombuffer(body, "<i8", held, _STATE_HEADER.size)
            eye = np.frombuffer(body, _STORED_SAMPLE, held, _STATE_HEADER.size + times.nbytes)
            self._core.restore(body[_STATE_HEADER.size + times.nbytes + eye.nbytes :])
        except ValueError as error:
            raise InputError(str(error)) from None
        self._frames_taken = frames_taken
        self._eye_times, self._eye = times.astype(np.int64), eye.astype(binding.EYE_SAMPLE)

    def _hold(self, eye: EyeSamples) -> None:
        times, samples = quantise_eye(eye, self._settings)
        if self._eye_times.size:
            if times.size and times[0] < self._eye_times[-1]:
                raise InputError("these eye samples are earlier than ones already given")
            times = np.concatenate([self._eye_times, times])
            samples = np.concatenate([self._eye, samples])
        self._eye_times, self._eye = times, samples

    def _run(
        self,
        frames: Counts,
        faults: NDArray[np.uint8] | None,
        room: Counts,
        flags: NDArray[np.uint8],
    ) -> Counts:
        times = frame_times_us(self._frames_taken, len(frames), self._settings.rate)
        oldest = times[0] - binding.OLDEST_SAMPLE_US
        first, last = np.searchsorted(self._eye_times, [oldest, times[-1]], "right")
        due = self._eye[first:last]
        self._eye_times, self._eye = self._eye_times[last:], self._eye[last:]
        self._frames_taken += len(frames)
        return self._core.run(times.astype(np.uint32), frames, faults, due, room, flags)

    def _as_block(self, eeg: ArrayLike) -> NDArray[Any]:
        block, channels = np.asarray(eeg), self._settings.channels
        if block.ndim != 2 or len(block) != channels:
            raise InputError(f"expected {channels} channels by samples, not shape {block.shape}")
        return block

    def _to_volts(self, counts: Counts) -> Floats:
        return np.where(counts == MISSING, np.nan, counts * self._settings.count_volts)
