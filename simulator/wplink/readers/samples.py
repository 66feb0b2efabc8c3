"""From a stored array with named axes to samples of H, and whether they look like a channel."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from wplink._arrays import Complex
from wplink.errors import InputError, warn
from wplink.physics.units import to_db
from wplink.readers.axes import SPARE, Names, Wanted
from wplink.readers.selection import indices
from wplink.readers.stored import Stored
from wplink.readers.text import excerpt, listing

MAX_ENTRIES = 250_000_000  # 4 GB of complex numbers
KEPT = ("time", "ms", "bs")

Choice = dict[str, Sequence[int]]  # the indices taken from each axis, by its name

_DEAD = 1e-6  # of the strongest antenna's power
_LOPSIDED = 1e3  # the mean power over the median


def choose(path: Path, array: Stored, names: Names, wanted: Wanted, mobile: int | None) -> Choice:
    """All of time, paths and antennas unless fewer are selected, and one index of every other axis."""
    lengths = dict(zip(names, (*array.shape, *[1] * len(names)), strict=False))
    choice: Choice = {name: range(length) for name, length in ({"time": 1} | lengths).items() if name != SPARE}
    counts = wanted.antennas | {"re_im": 2}
    for name, value in wanted.select.items():
        try:
            if name not in lengths or name == SPARE:
                raise ValueError(f"{array} has only the axes {listing(name for name in lengths if name != SPARE)}")
            chosen = choice[name] = indices(value, lengths[name])
            if len(chosen) != counts.get(name, len(chosen)):
                needs = f"{name}.antennas is" if name in wanted.antennas else "it must be"
                raise ValueError(f"that is {len(chosen)} of them, and {needs} {counts[name]}")
            if name == "time" and not (isinstance(chosen, range) and chosen.step > 0):
                raise ValueError("it must be a rising range, such as 100:500")
        except ValueError as error:
            raise InputError(f"{path}: channel.trace_select has {excerpt(f'{name}={value}')}: {error}") from None

    users = choice.get("user", ())
    if mobile is not None and len(users) > 1:
        if mobile >= len(users):
            raise InputError(f"{path}: {array} gives {len(users)} users, too few for the mobiles")
        choice["user"] = users[mobile : mobile + 1]
    for name, length in zip(names, array.shape, strict=False):
        if name == SPARE and length > 1:
            raise InputError(f"{path}: channel.trace_axes leaves an axis of length {length} of {array} without a name")
        if name not in (*KEPT, "re_im", "path", SPARE) and len(choice[name]) > 1:
            others = ", or give each its own with [[mobiles]]" if name == "user" else ""
            raise InputError(
                f"{path}: {array} has {len(choice[name])} along {excerpt(name)}; "
                f"choose one with channel.trace_select, as in {excerpt(f'{name}=0')}{others}"
            )
    return choice


def load_samples(path: Path, array: Stored, names: Names, choice: Choice) -> Complex:
    """All of time × ms × bs, at the chosen place on the other axes, with the paths summed."""
    if array.size > MAX_ENTRIES * (2 if "re_im" in names else 1):
        raise InputError(
            f"{path}: {array} exceeds the limit of {MAX_ENTRIES:,} entries; save a shorter trace, or fewer subcarriers"
        )
    values = array.load()
    if values.dtype.kind not in ("iuf" if "re_im" in names else "iufc"):
        raise InputError(
            f"{path}: {array} holds {values.dtype}, which does not suit the axes {','.join(names)}; "
            "check channel.trace_variable and channel.trace_axes"
        )
    names = names if "time" in names else (*names, "time")
    values = values.reshape(values.shape + (1,) * (len(names) - values.ndim))
    order = [name for name in (*KEPT, "path", "re_im") if name in names]
    place = tuple(slice(None) if name in order else choice.get(name, [0])[0] for name in names)
    left = [name for name in names if name in order]
    part = values[place].transpose([left.index(name) for name in order])
    if "re_im" in order:
        real, imaginary = choice["re_im"]
        part = part[..., real] + 1j * part[..., imaginary].astype(np.float64)
    if "path" in order:
        part = part.sum(axis=-1, dtype=np.complex128, where=np.isin(range(part.shape[-1]), choice["path"]))
    # A part of the array is copied, so that the rest can be freed.
    return np.array(part, np.complex128, order="C", copy=True if part.size < values.size else None)


def check_samples(path: Path, array: Stored, samples: Complex, choice: Choice) -> None:
    """Refuse what cannot be a channel, and warn of what would quietly spoil a run."""
    times = choice["time"]
    if not (finite := np.isfinite(samples).all(axis=(1, 2))).all():
        first, count = int(finite.argmin()), len(samples) - int(finite.sum())
        rest = f"{times[0]}:{times[first]}" if 2 * first >= len(times) else f"{times[first] + 1}:"
        raise InputError(
            f"{path}: {array} has a gap (a fill value or missing_value), NaN or infinity in sample {times[first]} "
            f"(from 0){f' and {count - 1} more' * (count > 1)}; remove such samples, or leave them out with "
            f"channel.trace_select = 'time={rest}'"
        )
    if not samples.any():
        raise InputError(f"{path}: {array} is all zero; check channel.trace_variable and channel.trace_select")
    if not samples.imag.any():
        warn(f"{path}: {array} has no imaginary part; save complex gains, not magnitudes or dB")

    power = np.abs(samples)
    power /= power.max()
    power **= 2
    each = power.sum(axis=(1, 2))
    if (empty := each == 0).any():
        where = f"{empty.sum()} of {len(each)} samples, first in sample {times[empty.argmax()]} (from 0)"
        warn(f"{path}: {array} is all zero in {where}; the link is dead in those blocks")
    if (excess := each.mean() / np.median(each[~empty])) > _LOPSIDED:
        warn(
            f"{path}: a few samples of {array}, above all sample {times[each.argmax()]} (from 0), put its mean power "
            f"{to_db(excess):.0f} dB above the median; if they mark gaps, remove them, or the scaling mutes the rest"
        )
        return
    for end, other_axis in ("ms", 2), ("bs", 1):
        antennas = power.sum(axis=other_axis)[~empty]
        for number, own in enumerate(antennas.T):
            dead = own.sum() < _DEAD * antennas.sum(axis=0).max()
            # A weak antenna of a quantising receiver is zero now and then.
            if dead or (share := np.mean(own == 0)) > 0.01:
                has_duty = end == "ms" and len(choice[end]) == 2
                duty = f", the one that {('receives', 'sends')[number]}," if has_duty else ""
                state = "has no signal" if dead else f"is zero in {share:.0%} of the samples"
                warn(
                    f"{path}: {end.upper()} antenna {choice[end][number]} (from 0){duty} {state} in {array}; tools "
                    "pad missing streams with zeros, so choose other antennas with channel.trace_select"
                )
