"""What each axis of a stored channel is: time, the MS's antennas, the BS's antennas, or something to choose from."""

from __future__ import annotations

import re
from collections import Counter
from dataclasses import dataclass
from itertools import permutations
from pathlib import Path

from wplink.errors import InputError, warn
from wplink.readers.selection import pairs
from wplink.readers.stored import Stored
from wplink.readers.text import excerpt, listing

Names = tuple[str, ...]  # one for each axis; more stand for last axes of length 1, which MATLAB drops

SPARE = "_"
_ROLES = ("time", "ms", "bs", "re_im", "path")
_SYNONYMS = {
    **dict.fromkeys(("t", "block"), "time"),
    **dict.fromkeys(("users", "ue", "mobile"), "user"),
    "ms_antenna": "ms",
    "bs_antenna": "bs",
    "paths": "path",
    "subcarriers": "subcarrier",
}
_MAX_AXES = 8


@dataclass(frozen=True)
class Wanted:
    """What the scenario says of the axes. `antennas` has the lengths of `ms` and `bs`."""

    antennas: dict[str, int]
    axes: Names | None
    select: dict[str, str]
    has_mobiles: bool

    @classmethod
    def parsed(cls, antennas: dict[str, int], axes: str | None, select: str | None, has_mobiles: bool) -> Wanted:
        """From the texts of `channel.trace_axes` and `channel.trace_select`."""
        chosen = pairs("channel.trace_select", select, "subcarrier=15, user=0")
        names = None if axes is None else tuple(map(_name, re.findall(r"[^\s,;×'\"()\[\]]+", axes)))
        if names and len(names) != len({*names} - {SPARE}) + names.count(SPARE):
            names = ()
        if names is not None and not (names and all(end in names for end, count in antennas.items() if count > 1)):
            raise InputError(
                f"channel.trace_axes = {axes!r}: name ms, bs and the other axes once each, as in 'time,ms,bs'; "
                "ms and bs are the antennas of the mobile and of the base station"
            )
        return cls(antennas, names, {_name(name): value for name, value in chosen.items()}, has_mobiles)

    @property
    def single(self) -> list[str]:
        """The ends that have one antenna. An array needs no axis for them."""
        return [end for end, count in self.antennas.items() if count == 1]

    def allows(self, name: str, length: int) -> bool:
        """Whether an axis of that name may have that length."""
        return name in self.select or length == (self.antennas | {"re_im": 2}).get(name, length)


def _name(word: str) -> str:
    return _SYNONYMS.get(word.lower(), word.lower()) if word.strip("1-") else SPARE


def readings(array: Stored, wanted: Wanted) -> list[Names]:
    """Every naming that agrees with the shape, and with `channel.trace_axes` or else the file's own names."""
    shape = array.shape
    if len(shape) > _MAX_AXES or array.size == 0:
        return []
    if wanted.axes is not None:
        names = _as_given(array, wanted)
        return [names] if names and all(map(wanted.allows, names, (*shape, *[1] * len(names)))) else []

    needed = dict.fromkeys(["time", "ms", "bs", *wanted.select])
    known = {*_ROLES, *needed, *(["user"] if wanted.has_mobiles else [])}
    labels = [name if name in known else SPARE for name in _labels(array)]
    missing, found = [name for name in needed if name not in labels], {}
    unused_ones = list(zip(labels, shape, strict=True)).count((SPARE, 1))
    added = max(sum(end in missing and end not in wanted.select for end in wanted.single) - unused_ones, 0)
    labels, shape = [*labels, *[SPARE] * added], (*shape, *[1] * added)
    for chosen in permutations([axis for axis, label in enumerate(labels) if label == SPARE], len(missing)):
        names = tuple(dict(zip(chosen, missing, strict=True)).get(axis, label) for axis, label in enumerate(labels))
        lengths = list(zip(names, shape, strict=True))
        if all(length == 1 if name == SPARE else wanted.allows(name, length) for name, length in lengths):
            # Namings that differ only in axes of length 1 read the same values.
            found[tuple(name for name, length in lengths if length > 1)] = names
    return [names for names in found.values() if len({*names} - {SPARE}) + names.count(SPARE) == len(names)]


def _labels(array: Stored) -> list[str]:
    return [_name(dim) for dim in array.dims] or [SPARE] * len(array.shape)


def _as_given(array: Stored, wanted: Wanted) -> Names | None:
    """Axes of length 1 may go unnamed, and so may the file's own `re_im` and an end with one antenna."""
    given = wanted.axes or ()
    if _labels(array)[-1:] == ["re_im"] and "re_im" not in given:
        given = (*given, "re_im")
    if len(given) < len(array.shape):
        long = [axis for axis, length in enumerate(array.shape) if length > 1]
        if len(long) != len(given):
            return None
        given = tuple(given[long.index(axis)] if axis in long else SPARE for axis in range(len(array.shape)))
    return (*given, *(end for end in wanted.single if end not in given))


def samples_in(array: Stored, names: Names) -> int:
    """The length of the time axis, under that naming."""
    return dict(zip(names, array.shape, strict=False)).get("time", 1)


def name_axes(path: Path, array: Stored, wanted: Wanted, times: Stored | None) -> Names:
    """The one naming that fits, also with the number of timestamps."""
    if not (options := readings(array, wanted)):
        raise InputError(f"{path}: {array} {_misfit(array, wanted, times)}")
    if times is not None and not (options := [names for names in options if samples_in(array, names) == times.size]):
        raise InputError(
            f"{path}: {times} is not one timestamp for each sample of {array}; "
            "set channel.trace_time_variable to the right array, or to 'none'"
        )
    if len(options) > 1:
        choices = listing(repr(",".join(names)) for names in options)
        raise InputError(f"{path}: the axis order of {array} is ambiguous; set channel.trace_axes to one of {choices}")
    names = options[0]
    if wanted.axes is None and times is None and names.count(SPARE) > 1 and "time" not in _labels(array):
        warn(
            f"{path}: axis {names.index('time')} (from 0) of {array} is taken for time, though it might hold "
            f"subcarriers or paths; if it is time, set channel.trace_axes = {','.join(names)!r}"
        )
    return names


def _misfit(array: Stored, wanted: Wanted, times: Stored | None) -> str:
    """Why no naming fits, and what to do."""
    shape, antennas = array.shape, wanted.antennas
    long = [length for length in shape if length > 1]
    ends = (f"{count} {end.upper()} antenna{'s' * (count > 1)}" for end, count in antennas.items())
    cause = f"is not samples × {' × '.join(ends)}"
    if array.size == 0 or len(shape) > _MAX_AXES:
        return f"{cause}; save an array of that shape"
    if wanted.axes is not None:
        key = f"channel.trace_axes = {','.join(wanted.axes)!r}"
        if (names := _as_given(array, wanted)) is None:
            return f"has {len(shape)} axes, and {key} names {len(wanted.axes)}; name them all"
        lengths = dict(zip(names, (*shape, *[1] * len(names)), strict=False))
        name = next(name for name in lengths if not wanted.allows(name, lengths[name]))
        return f"{cause} under {key}: {_wrong_length(name, lengths[name], antennas)}"

    labelled = dict(zip(_labels(array), shape, strict=True))
    for name, length in labelled.items():
        if not wanted.allows(name, length):
            return f"{cause}: {_wrong_length(name, length, antennas)}"
    for end, other in ("ms", "bs"), ("bs", "ms"):  # perhaps the other end's axis fits, and only this one's does not
        rest = sorted((Counter(long) - Counter([antennas[other]])).elements())
        other_fits = antennas[other] in (1, *long)
        if other_fits and len(rest) <= 2 and antennas[end] not in rest and not wanted.select:
            return f"{cause}: {_wrong_length(end, rest[0] if len(rest) == 2 else 1, antennas)}"
    if len(long) > 3 + ("re_im" in labelled) or wanted.select:
        own = [excerpt(name) for name, length in labelled.items() if name not in (SPARE, *_ROLES) and length > 1]
        guess = _guess(array, antennas, times)
        example = f"of {listing(own)}" if own else "as in 'subcarrier=15' or 'bs=0:4'"
        return (
            f"{cause} (ms.antennas, bs.antennas); name every axis in channel.trace_axes, as in {guess!r}. An "
            f"axis called path is summed, and from any other you choose with channel.trace_select, {example}"
        )
    return (
        f"{cause}, in any order; change ms.antennas and bs.antennas, or name the axes in channel.trace_axes and "
        f"choose antennas with channel.trace_select, as in 'ms=0:{antennas['ms']}, bs=0:{antennas['bs']}'"
    )


def _wrong_length(name: str, length: int, antennas: dict[str, int]) -> str:
    if name not in antennas:
        return f"re_im has the length {length}, not 2"
    subset = f", or choose some with channel.trace_select = '{name}=0:{antennas[name]}'" * (length > antennas[name])
    return (
        f"the {name.upper()}'s axis has {length} antenna{'s' * (length > 1)}; "
        f"set {name}.antennas = {length} or correct channel.trace_axes{subset}"
    )


def _guess(array: Stored, antennas: dict[str, int], times: Stored | None) -> str:
    """A naming for the user to correct. Simulators put paths before time, and subcarriers come after it."""
    shape = array.shape
    names = dict.fromkeys((axis for axis, length in enumerate(shape) if length == 1), SPARE)
    if not array.is_complex and shape[-1] == 2:
        names[len(shape) - 1] = "re_im"
    for name, length in antennas.items():
        if length > 1 and (free := [axis for axis in range(len(shape)) if axis not in names]):
            names[min(free, key=lambda axis: abs(shape[axis] - length))] = name
    free = [axis for axis in range(len(shape)) if axis not in names]
    time = max(free, key=lambda axis: (times is not None and shape[axis] == times.size, shape[axis]), default=0)
    for axis in free:
        name = "time" if axis == time else "subcarrier" if axis > time else "path" if axis else "user"
        names[axis] = f"axis{axis}" if name in names.values() else name
    return ",".join(name for _, name in sorted(names.items()))
