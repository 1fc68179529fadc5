"""A simulation's output, whichever file it came from."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..arrays import Array, expand
from ..errors import InputError, LimitError

MOST_FRAMES_BY_DEFAULT = 240
MAX_VALUES = 25_000_000
_BLOCK_VALUES = 4_000_000


@dataclass(frozen=True, eq=False)
class Recording:
    """One column for each compartment: its node, its section and its place along that section, from 0 to 1.

    `sections` count through the whole cell where `kinds` is 0, and otherwise within that SWC type.
    `places` is NaN where the file gives none. `read(rows, columns)` loads a block of values.
    `morphologies()` gives each node's morphology file, where that is known.
    `complete` says that a section is listed with all its compartments, not with a few picked ones.
    """

    source: str
    times: Array
    nodes: Array
    sections: Array
    kinds: Array
    places: Array
    read: Callable[[slice, slice], Array]
    title: str = ""
    time_unit: str = "ms"
    population: str = ""
    morphologies: Callable[[], dict[int, str]] = dict
    complete: bool = False


@dataclass(frozen=True, eq=False)
class Playback:
    """A row of values for each frame. Frame `k` shows the time `start + k * step`; NaN stands for no data."""

    values: Array
    start: float
    step: float
    low: float
    high: float


def spread_places(sections: Array, places: Array) -> Array:
    """Fill in the places that a file leaves out: a section's compartments are equally long, and listed in order."""
    order = np.argsort(sections, kind="stable")
    counts = np.unique(sections, return_counts=True)[1]
    group, rank = expand(counts)
    even = np.empty(len(sections))
    even[order] = (rank + 0.5) / counts[group]
    return np.where((places >= 0) & (places <= 1), places, even)


def play(
    recording: Recording,
    columns: Array,
    *,
    frames: int | None = None,
    start: float | None = None,
    stop: float | None = None,
    time: float | None = None,
) -> Playback:
    """Resample some columns to evenly spaced frames.

    A frame that spans several samples shows the one farthest from the compartment's mean, so that no spike is lost.
    The range of one moment is that of the whole run, so that stills of different moments share their colours.
    """
    times = recording.times
    interval = float(np.median(np.diff(times))) if len(times) > 1 else 1.0
    slack = 1e-6 * interval
    for name, value in (("time", time), ("start", start)):
        if value is not None and not times[0] - slack <= value <= times[-1] + interval + slack:
            raise InputError(recording.source, f"{name} is {value:g}, but {_span(recording)}")
    if stop is not None and stop <= times[0]:
        raise InputError(recording.source, f"stop is {stop:g}, but {_span(recording)}")
    begin = times[0] if start is None else min(max(start, times[0]), times[-1])
    end = times[-1] + interval if stop is None else min(stop, times[-1] + interval)
    first = int(np.searchsorted(times, begin + slack, "right")) - 1
    last = max(int(np.searchsorted(times, end - slack)), first + 1)
    if time is not None:
        frames = 1
    elif frames is None:
        # A whole number of samples to a frame keeps the time stamps round.
        stride = math.ceil((last - first) / max(min(MOST_FRAMES_BY_DEFAULT, MAX_VALUES // len(columns)), 1))
        frames = math.ceil((last - first) / stride)
        if np.allclose(np.diff(times[first:last]), interval):
            end = begin + frames * stride * interval
    if frames * len(columns) > MAX_VALUES:
        cause = f"{frames:,} frames of {len(columns):,} compartments are more than the limit of {MAX_VALUES:,} values"
        raise LimitError(recording.source, cause + "; ask for fewer frames")
    step = (end - begin) / frames
    frame_of = np.clip(((times[first:last] - begin + slack) / step).astype(np.int64), 0, frames - 1)
    values, low, high = _extremes(recording, columns, first, frame_of, frames)
    if time is not None:
        row = int(np.abs(times - time).argmin())
        return Playback(_block(recording, slice(row, row + 1), columns), float(times[row]), 0.0, low, high)
    latest = frame_of[np.searchsorted(frame_of, np.arange(frames), "right") - 1]
    for frame in np.flatnonzero(latest != np.arange(frames)):
        row = first + int(np.searchsorted(frame_of, frame)) - 1
        repeats = frame and latest[frame - 1] != frame - 1
        values[frame] = values[frame - 1] if repeats else _block(recording, slice(row, row + 1), columns)
    return Playback(values, float(begin), float(step), low, high)


def _extremes(
    recording: Recording, columns: Array, first: int, frame_of: Array, frames: int
) -> tuple[Array, float, float]:
    lowest, highest = np.full((2, frames, len(columns)), np.nan, np.float32)
    total, count = np.zeros((2, len(columns)))
    rows = max(_BLOCK_VALUES // (int(np.ptp(columns)) + 1), 1)
    for offset in range(0, len(frame_of), rows):
        shown, starts = np.unique(frame_of[offset : offset + rows], return_index=True)
        block = _block(recording, slice(first + offset, first + min(offset + rows, len(frame_of))), columns)
        lowest[shown] = np.fmin(lowest[shown], np.fmin.reduceat(block, starts))
        highest[shown] = np.fmax(highest[shown], np.fmax.reduceat(block, starts))
        total += np.nansum(block, axis=0, dtype=float)
        count += np.isfinite(block).sum(axis=0)
    if not count.any():
        raise InputError(recording.source, "it has no finite value for these cells at these times")
    mean = total / np.maximum(count, 1)
    values = np.where(highest - mean >= mean - lowest, highest, lowest)
    return values, float(np.nanmin(lowest)), float(np.nanmax(highest))


def _block(recording: Recording, rows: slice, columns: Array) -> Array:
    low = int(columns.min())
    with np.errstate(over="ignore"):
        block = recording.read(rows, slice(low, int(columns.max()) + 1))[:, columns - low].astype(np.float32)
    block[~np.isfinite(block)] = np.nan
    return block


def _span(recording: Recording) -> str:
    return f"its times run from {recording.times[0]:g} to {recording.times[-1]:g} {recording.time_unit}"
