"""Which axis of a stored channel is time, the MS's antennas and the BS's antennas."""

from __future__ import annotations

import re
from itertools import permutations
from pathlib import Path

from wplink.errors import InputError
from wplink.readers.arrays import Stored
from wplink.readers.text import listing

Order = dict[str, int]  # the stored axis for each of "time", "ms", "bs" and perhaps "re_im", in that order

_ROLES = ("time", "ms", "bs", "re_im")
_NAMES = {role: role for role in _ROLES} | {
    "t": "time",
    "block": "time",
    "ms_antenna": "ms",
    "bs_antenna": "bs",
}
_MAX_AXES = 8


def fitting_orders(array: Stored, antennas: int, axes: str | None = None) -> list[Order]:
    """Every order that agrees with the shape, and with `axes` or else the dimensions' names."""
    shape = array.shape
    labels = [_NAMES.get(name.lower(), "") for name in array.dims]
    if axes is not None:
        given = _roles_in(axes)
        if labels[-1:] == ["re_im"] and "re_im" not in given:
            given.append("re_im")
        # Axes of length 1 may go unnamed.
        named = [axis for axis, length in enumerate(shape) if length > 1 or len(given) == len(shape)]
        if len(named) != len(given):
            return []
        labels = [given[named.index(axis)] if axis in named else "" for axis in range(len(shape))]
    if len(shape) > _MAX_AXES or array.size == 0:
        return []

    roles = _ROLES if "re_im" in labels else _ROLES[:3]
    lengths = {"ms": 2, "bs": antennas, "re_im": 2}
    orders = {}
    for chosen in permutations(range(len(shape)), len(roles)):
        order = dict(zip(roles, chosen, strict=True))
        if (
            all(shape[axis] == lengths.get(role, shape[axis]) for role, axis in order.items())
            and all(order[label] == axis for axis, label in enumerate(labels) if label)
            and all(length == 1 for axis, length in enumerate(shape) if axis not in chosen)
        ):
            # Orders that differ only in axes of length 1 read the same values.
            orders[tuple(axis if shape[axis] > 1 else None for axis in chosen)] = order
    return list(orders.values())


def find_order(path: Path, array: Stored, antennas: int, axes: str | None, times: Stored | None) -> Order:
    """The one order that fits, also with the number of timestamps."""
    orders = fitting_orders(array, antennas, axes)
    if not orders:
        raise InputError(f"{path}: {array} {_misfit(array, antennas, axes)}")
    if times is not None:
        orders = [order for order in orders if array.shape[order["time"]] == times.size]
        if not orders:
            raise InputError(
                f"{path}: {times} is not one timestamp for each sample of {array}; "
                "set channel.trace_time_variable to the right array, or to 'none'"
            )
    if len(orders) > 1:
        choices = listing(repr(",".join(sorted(order, key=order.__getitem__))) for order in orders)
        raise InputError(f"{path}: the axis order of {array} is ambiguous; set channel.trace_axes to one of {choices}")
    return orders[0]


def _misfit(array: Stored, antennas: int, axes: str | None) -> str:
    """Why no order fits, and what to do."""
    cause = f"is not samples × 2 MS antennas × {antennas} BS antennas"
    if axes is not None:
        return f"{cause} under channel.trace_axes = {axes!r}; correct that key or bs.antennas"
    if sum(length > 1 for length in array.shape) > 3 + ("re_im" in array.dims):
        return (
            f"{cause}; save one subcarrier or one run alone, or if an axis holds real and imaginary parts, "
            "set channel.trace_axes like 'time,ms,bs,re_im'"
        )
    return f"{cause}, in any order; change bs.antennas, or save an array of that shape"


def _roles_in(axes: str) -> list[str]:
    roles = [_NAMES.get(name, "") for name in re.findall(r"\w+", axes.lower())]
    if sorted(roles) not in (sorted(_ROLES), sorted(_ROLES[:3])):
        raise InputError(f"channel.trace_axes = {axes!r}: name time, ms and bs once each, as in 'time,ms,bs'")
    return roles
