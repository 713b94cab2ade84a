"""The one step from any source's columns to eye signals: degrees, one eye, and NaN where lost."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property, reduce
from typing import TypeAlias

import numpy as np

from ..._errors import InputError
from ..._signals.plausible import brief_list
from ..._signals.series import Series
from ..._types import Floats, Mask
from ..text.cells import column_key
from . import names
from .gaze_units import GazeUnit, judge_unit, middle_of

SignalSeries: TypeAlias = dict[str, Series]

_AXES = {"gaze_x": "x", "gaze_y": "y"}
_SENTINELS = (999, 9999, 99999, 999999, 32767, 32768, 65535)
_LEAST_CONFIDENCE = 0.6  # Pupil Labs' own advice


@dataclass(frozen=True)
class Choices:
    """What the user says about an eye file."""

    gaze: Sequence[str] = ()
    lid: str | None = None
    time: str | None = None
    time_unit: str | None = None
    gaze_scale: float | None = None  # degrees in one unit of the file's gaze


@dataclass(frozen=True)
class Columns:
    source: str
    names: Sequence[str]
    units: Sequence[str]
    values: Callable[[int], Floats | Series]
    aliases: Sequence[str] = ()  # second names, such as the channel types of an LSL stream

    @cached_property
    def _forms(self) -> list[list[tuple[str, str]]]:
        return [[names.parse(name) for name in row] for row in (self.names, self.aliases)]

    def by_eye(self, *forms: str) -> dict[str, int]:
        """The columns of the first form that is there: both eyes' in one, or else each eye's."""
        for parsed in self._forms:
            for form in forms:
                found = {side: i for i, (own, side) in enumerate(parsed) if own == form}
                if "" in found and parsed is self._forms[0]:  # `need` refuses a doubled name
                    return {"": self.need(column_key(self.names[found[""]]))}
                if found:
                    return found
        return {}

    def side(self, column: int) -> str:
        return self._forms[0][column][1]

    def read(self, column: int) -> Series:
        return Series.of(self.values(column))

    def find(self, *wanted: str) -> int | None:
        """The first of these that is there."""
        keys = [column_key(name) for name in self.names]
        for name in wanted:
            found = [i for i, key in enumerate(keys) if key == column_key(name)]
            if name != column_key(name):  # a heading in full, such as `x [px]`, picks among them
                found = [i for i in found if self.names[i] == name] or found
            if len(found) > 1:
                raise InputError(f"{self.source} has two columns named {name}")
            if found:
                return found[0]
        return None

    def need(self, name: str) -> int:
        if (found := self.find(name)) is None:
            raise InputError(
                f"{self.source} has no column {name!r}; it has {brief_list(self.names)}"
            )
        return found

    def get(self, *wanted: str) -> Series | None:
        return None if (found := self.find(*wanted)) is None else self.read(found)

    def __getitem__(self, name: str) -> Series:
        return self.read(self.need(name))


def pick_series(
    columns: Columns, choices: Choices, unit: GazeUnit | None = None
) -> tuple[SignalSeries, GazeUnit]:
    """The columns that the user named, and for the rest those with the usual names.

    The gaze's `unit` is judged, unless earlier samples have shown it.
    """
    if len(choices.gaze) > 2:
        raise InputError(f"gaze takes at most two columns, X,Y, not {len(choices.gaze)}")
    lids = {"": columns.need(choices.lid)} if choices.lid else columns.by_eye(*names.LID)
    openness = _openness(columns, lids)
    signals, unit = _gaze(columns, choices, unit, openness is not None)
    if openness is not None:
        signals["openness"] = openness
        if (flag := columns.by_eye(*names.VALID).get("")) is not None:
            # A lid is still measured when the pupil is lost, unless one number fills those rows.
            invalid = _invalid(columns.read(flag))
            if invalid.sum() > 1 and openness.select(invalid).ptp() == 0:
                signals["openness"] = openness.blanked(invalid)
    if not signals:
        raise InputError(
            f"no eye signal: {columns.source} has no column gaze_x, gaze_y or openness; "
            f"pick from {brief_list(columns.names)} with --gaze X,Y and --lid"
        )
    return signals, unit


def gaze_columns(columns: Columns, chosen: Sequence[str] = ()) -> dict[str, dict[str, int]]:
    """For each eye, or for both in one, the column of each axis."""
    if chosen:
        found = dict(zip(_AXES, map(columns.need, chosen), strict=False))
        return {columns.side(found["gaze_x"]): found}
    eyes: dict[str, dict[str, int]] = {}
    for axis, letter in _AXES.items():
        for side, column in columns.by_eye(*(form.format(letter) for form in names.GAZE)).items():
            eyes.setdefault(side, {})[axis] = column
    return eyes


def _gaze(
    columns: Columns, choices: Choices, unit: GazeUnit | None, has_lid: bool
) -> tuple[SignalSeries, GazeUnit]:
    if not choices.gaze and columns.find("gaze_point_3d_z") is not None:  # Pupil Core
        x, y, z = (columns[f"gaze_point_3d_{axis}"] for axis in "xyz")
        turns = angles(x, y * -1, z.map(np.abs))  # y points down
        return _without_losses(columns, turns, "", "", has_lid), GazeUnit()
    eyes, first = [], None
    for side, found in gaze_columns(columns, choices.gaze).items():
        first = min(found.values())
        axes = {axis: without_sentinels(columns.read(i)) for axis, i in found.items()}
        form = names.parse(columns.names[first])[0]
        tracked = not side or any((values.map(np.abs) > 0).any() for values in axes.values())
        kept = _without_losses(columns, axes, side, form, has_lid)
        eyes.append(kept if tracked else {axis: v * np.nan for axis, v in kept.items()})
    if first is None:
        return {}, GazeUnit()
    gaze = {axis: one_eye(both) for axis in _AXES if (both := [e[axis] for e in eyes if axis in e])}
    if choices.gaze_scale is not None:
        unit = GazeUnit("the given unit", choices.gaze_scale, on_screen=True)
    unit = unit or judge_unit(columns.names[first], columns.units[first], [*gaze.values()])
    return {axis: unit.to_degrees(axis, values) for axis, values in gaze.items()}, unit


def _without_losses(
    columns: Columns, gaze: SignalSeries, side: str, form: str, has_lid: bool
) -> SignalSeries:
    """One eye's gaze, with NaN wherever the tracker marks it as lost in one of its many ways."""
    losses = _parked(gaze)
    marks = [(names.validity_forms(form), _invalid), (names.PUPIL, _no_pupil)]
    for forms, lost in marks + [(names.BLINK, _blinking)] * (not has_lid):
        if found := columns.by_eye(*forms):
            own = [found[side]] if side in found else found.values()
            each = [lost(columns.read(column)) for column in own]
            losses.append(reduce(lambda a, b: a.map(np.logical_and, b), each))
    if columns.find("norm_pos_x") is not None and (sure := columns.get("confidence")) is not None:
        losses.append(sure < _LEAST_CONFIDENCE)
    if not losses:
        return gaze
    any_loss = reduce(Series.__or__, losses).stored()
    return {axis: values.blanked(any_loss) for axis, values in gaze.items()}


def _invalid(flags: Series) -> Series:
    graded = flags.equals(4).any() and not flags.equals(1).mean() > 0.5
    return flags > 1 if graded else flags.equals(0)  # Tobii Studio: 0 is sure, and 4 lost


def _no_pupil(sizes: Series) -> Series:
    measured = (sizes > 0).mean()
    if measured > 0.6:  # or else an empty cell only means that it is measured less often
        return sizes.map(lambda size: ~(size > 0))
    return sizes.map(lambda size: (size <= 0) & bool(measured))


def _blinking(marks: Series) -> Series:
    """A count of blinks so far is no mark."""
    return marks > (0 if (marks > 0).mean() < 0.5 else np.inf)


def _parked(gaze: SignalSeries) -> list[Series]:
    """Where gaze rests exactly on (0, 0) or (-1, -1), as a measured one does not by chance."""
    if len(gaze) < 2:
        return []
    (x, y), found = gaze.values(), []
    for code in (0, -1):
        away = (x - code).map(lambda a, b: np.maximum(np.abs(a), np.abs(b)), y - code)
        if not (count := (parked := away.equals(0)).sum()):
            continue
        others = away.blanked(parked).finite()
        if others.size < 2:
            continue
        # Measured gaze would be found just beside that point about as often as on it.
        noisy, nearest = others.diff().equals(0).mean() < 0.5, others.min()
        far = nearest > 20 * others.diff().map(np.abs).median() > 0
        if noisy and (far or count > 2 * (others < 1.5 * nearest).sum()):
            found.append(parked)
    return found


def _openness(columns: Columns, lids: dict[str, int]) -> Series | None:
    eyes = []
    for column in lids.values():
        values = without_sentinels(columns.read(column))
        coded = values.equals(-1)
        is_code = coded.any() and ("" not in lids or not (values.blanked(coded) < 0).any())
        eyes.append(values.blanked(coded) if is_code else values)
    return one_eye(eyes) if eyes else None


def paired_openness(columns: Columns) -> Series | None:
    return _openness(columns, columns.by_eye(*names.LID))


def without_sentinels(values: Series) -> Series:
    """NaN for the huge numbers that trackers write when they have no value."""

    def suspect(size: Floats) -> Mask:
        return np.isin(size, _SENTINELS) | (size >= 1e8)

    def lost(size: Floats) -> Mask:
        far = (size >= 1e3) & (size > 100 * usual) & (usual > 0)
        return (suspect(size) & (size > 5 * usual)) | far | np.isinf(size)

    sizes = values.map(np.abs)
    if not sizes.map(lambda size: size >= min(_SENTINELS)).any():
        return values
    others = sizes.blanked(sizes.map(suspect)).finite()
    usual = others.percentile(90) if others.size else 0.0
    return values.blanked(sizes.map(lost))


def angles(right: Series, up: Series, ahead: Series) -> SignalSeries:
    """Azimuth and elevation of a direction. A vector of no length is lost."""
    level = right.map(np.hypot, ahead)
    lost = level.map(lambda a, b: ~(np.hypot(a, b) > 0) | np.isnan(a), up)
    turns = {"gaze_x": right.map(np.arctan2, ahead), "gaze_y": up.map(np.arctan2, level)}
    return {axis: turn.map(np.degrees).blanked(lost).stored() for axis, turn in turns.items()}


def one_eye(eyes: Sequence[Series]) -> Series:
    """The mean of two eyes. Where one is lost the other stands in, without a step."""
    if len(eyes) == 1:
        return eyes[0]
    half = middle_of(eyes[0] - eyes[1]) / 2

    def joined(left: Floats, right: Floats) -> Floats:
        alone = np.where(np.isnan(left), right + half, left - half)
        return np.where(np.isfinite(left - right), (left + right) / 2, alone)

    return eyes[0].map(joined, eyes[1])


def one_gaze(eyes: Sequence[SignalSeries]) -> SignalSeries:
    return {axis: one_eye([eye[axis] for eye in eyes]) for axis in ("gaze_x", "gaze_y")}
