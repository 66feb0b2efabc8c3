"""The text of axes, legends and table cells.

Mathematics stands between dollar signs, in the part of TeX that Matplotlib knows too. All other text goes through the
`escape` of the format that it is for. What the user typed, such as a label, is escaped and otherwise left as it is.
"""

from __future__ import annotations

import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import xarray as xr

from wplink_analysis._numbers import engineering
from wplink_analysis._vocabulary import VALUES, Description, describe, keys_in
from wplink_analysis.reading import scenario

COMPARED = "result"  # the dimension along which separate results are set side by side, under the user's names

# The values of these keys need no "policy:" or the like before them.
_PLAIN = (COMPARED, "policy", "policy.name", "policy.share", "channel.fading", "coding.harq", "coding.model", "coding")
_NUMBER = re.compile(r"-?(0|[1-9]\d*)(\.\d+)?(e[-+]\d+)?")


@dataclass(frozen=True)
class Words:
    """Writes for one format. `data` is a result or an estimate, and `index` a place along its dimension `dim`."""

    escape: Callable[[str], str]

    def text(self, text: object) -> str:
        """Any text, to be shown as it is."""
        return self.escape(str(text))

    def quantity(self, name: object, units: str) -> str:
        """A metric as an axis is labelled: "battery charge (J)"."""
        return self.text(name if units in ("", "1") else f"{name} ({units})")

    def key(self, coord: xr.DataArray, units: str | None = None) -> str:
        """A swept key as an axis is labelled: "BS power $P$ (dBm)"."""
        words, symbol, own_units = described(coord)
        units = own_units if units is None else units
        label = self.text(words) + (f" ${symbol}$" if symbol else "")
        return label + (self.text(f" ({units})") if units else "")

    def axis(self, data: xr.Dataset, name: str) -> str:
        """The label of an axis that shows the coordinate `name`. It also names the keys that move with that one."""
        keys = keys_along(data, str(data[name].dims[0]))
        if len(keys) == 1 or name not in keys:
            return self.key(data[name])
        equal = [key for key in keys if _same(data[key], data[name])]
        label = self.key(_joined(data, equal))
        if others := [key for key in keys if key not in equal]:
            label += self.text(f", with {described(_joined(data, others)).words} in step")
        return label

    def value(self, data: xr.Dataset, dim: str, index: int) -> str:
        """A value as a tick or a table's row is labelled, where the key is known."""
        value, table = _value_at(data, dim, index), _table_at(data, dim, index)
        if is_typed(data, dim, index):
            return self.text(value)
        if table:
            key = key_of(data[dim])
            return ", ".join(self._bare(v) if k == "name" else self._setting(f"{key}.{k}", v) for k, v in table.items())
        return self._bare(value)

    def entry(self, data: xr.Dataset, dim: str, index: int) -> str:
        """A value as a curve or a panel is labelled: "$P$ = 10 dBm"."""
        keys = keys_along(data, dim)
        if len(keys) > 1 and all(_same(data[key], data[keys[0]]) for key in keys):
            return self._entry(data.assign_coords({keys[0]: _joined(data, keys).variable}), keys[0], index)
        return ", ".join(self._entry(data, key, index) for key in keys)

    def _entry(self, data: xr.Dataset, dim: str, index: int) -> str:
        key, value, typed = key_of(data[dim]), _value_at(data, dim, index), is_typed(data, dim, index)
        if key == "mobile":
            return self.text(f"mobile {value}" if str(value).isdigit() else value)
        if isinstance(value, str) and (typed or value != "none") and (key in _PLAIN or "=" in value):
            return self.value(data, dim, index)
        if typed:
            return self.text(f"{describe(key).words}: {value}")
        if isinstance(value, str) and _NUMBER.fullmatch(value):  # Beside "none", a key's numbers are stored as text.
            value = float(value)
        return self._setting(key, value, str(data[dim].attrs.get("units", "")))

    def _bare(self, value: Any) -> str:
        if isinstance(value, bool):
            return "yes" if value else "no"
        return number(value) if isinstance(value, int | float) else self.text(VALUES.get(str(value), value))

    def _setting(self, key: str, value: Any, units: str = "") -> str:
        words, symbol, units = describe(key, units)
        if value is False or value == "none":
            return self.text(f"no {words}")
        if value is True:
            return self.text(words)
        if not isinstance(value, int | float):
            return self._bare(value) if key in _PLAIN else f"{self.text(words)}: {self._bare(value)}"
        scale, units = engineering(abs(value), units)
        amount = number(value / scale) + self.text(f" {units}" if units not in ("", "°") else units)
        return f"${symbol}$ = {amount}" if symbol else f"{self.text(words)} {amount}"


def number(value: float) -> str:
    """A number to six digits, typeset."""
    return typeset(f"{value:g}")


def typeset(digits: str) -> str:
    """A printed number with a true minus sign, and a power of ten for its exponent."""
    mantissa, _, power = digits.replace("inf", r"\infty").partition("e")
    if power:
        return rf"$10^{{{int(power)}}}$" if mantissa == "1" else rf"${mantissa}{{\times}}10^{{{int(power)}}}$"
    return f"${mantissa}$" if mantissa.startswith(("-", "\\")) else mantissa


def key_of(coord: xr.DataArray) -> str:
    """The scenario's dotted key of a swept dimension."""
    return str(coord.attrs.get("key", coord.name))


def described(coord: xr.DataArray) -> Description:
    """A dimension's words, symbol and units. One that is no swept key goes by its own `long_name`."""
    found = describe(key_of(coord), str(coord.attrs.get("units", "")))
    given = coord.attrs.get("long_name", coord.name)
    if "key" in coord.attrs or given == coord.name or coord.name == "mobile":
        return found
    return Description(str(given), "", found.units)


def keys_along(data: xr.Dataset, dim: str) -> list[str]:
    """The coordinates of the keys that a sweep moves along `dim`. Usually that is `dim` alone."""
    along = [(str(name), coord) for name, coord in data.coords.variables.items() if coord.dims == (dim,)]
    keys = [name for name, coord in along if "key" in coord.attrs and "," not in coord.attrs["key"]]
    return sorted(keys, key=lambda name: name != dim) or [dim]


def _same(one: xr.DataArray, other: xr.DataArray) -> bool:
    return one.values.tolist() == other.values.tolist() and described(one).units == described(other).units


def _joined(data: xr.Dataset, names: list[str]) -> xr.DataArray:
    """The first of these coordinates, under the keys of all."""
    first = data[names[0]]
    return first if len(names) == 1 else first.assign_attrs(key=", ".join(key_of(data[name]) for name in names))


def is_typed(data: xr.Dataset, dim: str, index: int) -> bool:
    """Whether that value is a label which the user typed."""
    return dim in ("mobile", COMPARED) or "label" in _table_at(data, dim, index)


def _value_at(data: xr.Dataset, dim: str, index: int) -> Any:
    return data["mobile_label" if dim == "mobile" and "mobile_label" in data.coords else dim].values.item(index)


def _table_at(data: xr.Dataset, dim: str, index: int) -> dict[str, Any]:
    """The table of the scenario's sweep that a value stands for. It is empty for any other value."""
    tables = _swept_tables(str(data.attrs.get("scenario", "")))
    return tables.get((key_of(data[dim]), _value_at(data, dim, index)), {})


@lru_cache(maxsize=4)
def _swept_tables(text: str) -> dict[tuple[str, Any], dict[str, Any]]:
    tables: dict[tuple[str, Any], dict[str, Any]] = {}
    for axis, rows in scenario.swept(scenario.parse(text)).items():
        keys = keys_in(axis)
        for row in rows:
            values = row if isinstance(row, list) and len(keys) > 1 else [row] * len(keys)
            tables |= {(k, scenario.label_of(v)): v for k, v in zip(keys, values, strict=False) if isinstance(v, dict)}
    return tables
