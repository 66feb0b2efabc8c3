"""Logged rows as structured arrays: which fields a scenario has, and how large they are."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from wplink._version import __version__
from wplink.physics.antennas import receive_antennas
from wplink.results import variables
from wplink.results.variables import POLICY_PREFIX
from wplink.scenario.model import Scenario, each_mobile, selects_antennas

Rows = NDArray[Any]

_SUFFIX = "_logged"


def release(wplink: str = __version__, numpy: str = np.__version__) -> str:
    """What decides a job's bits, beside its scenario. NumPy does not promise the same random streams for ever."""
    return f"wplink {wplink} with NumPy {numpy}"


@dataclass(frozen=True)
class Form:
    """What the other points of a sweep decide about a point's rows."""

    by_mobile: bool  # if any point has `mobiles`, a single link is mobile 0
    dimensions: frozenset[str]  # those of the swept keys
    ms_loop_is_matrix: bool  # if any mobile's loop channel is larger than 1 × 1

    @classmethod
    def of(cls, points: Sequence[Scenario], swept: Iterable[str] = ()) -> Form:
        """The form that suits all these points. `swept` names the dimensions before `block`."""
        logging_channels = (dimensions(point) for point in points if point.run.log_channels)
        return cls(
            by_mobile=any(point.mobiles for point in points),
            dimensions=frozenset(swept),
            ms_loop_is_matrix=any(sizes["ms_rx_antenna"] * sizes["ms_tx_antenna"] > 1 for sizes in logging_channels),
        )

    def stored(self, name: str) -> str:
        """A variable cannot have the name of a swept key's dimension."""
        stem = name
        while stem not in self.dimensions and stem.endswith(_SUFFIX):
            stem = stem.removesuffix(_SUFFIX)
        return name + _SUFFIX if stem in self.dimensions else name

    def logged(self, stored: str) -> str:
        """The reverse of `stored`."""
        return name if self.stored(name := stored.removesuffix(_SUFFIX)) == stored else stored

    def dims(self, name: str) -> tuple[str, ...]:
        """A variable's dimensions after `block`."""
        if (variable := variables.VARIABLES.get(name)) is None:
            return ()
        own = variables.MS_LOOP_MATRIX if name == "ms_loop" and self.ms_loop_is_matrix else variable.dims
        return ("mobile", *own) if self.by_mobile and name not in variables.COMMON else own

    def keeps(self, scenario: Scenario, name: str) -> bool:
        """Whether `run.variables` lets a variable be stored. It may go by its logged or its stored name."""
        wanted = scenario.run.variables
        return wanted is None or name in wanted or self.stored(name) in wanted


@dataclass(frozen=True)
class Part:
    """Blocks `start` to `stop` − 1 of one job.

    The checkpoint has `failure` if the job cannot go on, and is empty if the state at `stop` is not known.
    """

    job: int
    start: int
    tables: dict[str, Rows]  # "blocks" and, if logged, "events" and "packets"
    checkpoint: dict[str, Any]
    releases: tuple[str, ...] = (release(),)

    @property
    def stop(self) -> int:
        """The block after its last one."""
        return self.start + len(self.tables["blocks"])

    @property
    def policy_columns(self) -> list[str]:
        """The stored names of the numbers that the policy logged in it."""
        return [name for name in self.tables["blocks"].dtype.names or () if name.startswith(POLICY_PREFIX)]

    def until(self, stop: int, block_s: float) -> Part:
        """The part as it would be, had it ended earlier."""
        tables = {
            table: rows[: stop - self.start] if table == "blocks" else rows[block_of(table, rows, ..., block_s) < stop]
            for table, rows in self.tables.items()
        }
        return replace(self, tables=tables, checkpoint={})


def block_of(table: str, columns: Any, rows: Any, block_s: float) -> Any:
    """The block in which those events or packets were logged. A packet is delivered at a block's end."""
    if table == "events":
        return columns["block"][rows]
    return np.rint((columns["time"][rows] + columns["delay"][rows]) / block_s) - 1


def dimensions(scenario: Scenario) -> dict[str, int]:
    """The sizes of the dimensions after `block`. Where mobiles differ, the largest one counts."""
    bs, mobiles = scenario.bs, [link.ms for link in each_mobile(scenario)]
    return {
        "mobile": len(mobiles),
        "ms_antenna": max(ms.antennas for ms in mobiles),
        "ms_tx_antenna": max(ms.tx_antennas for ms in mobiles),
        "ms_rx_antenna": max(receive_antennas(ms.antennas, ms.tx_antennas) for ms in mobiles),
        "bs_antenna": bs.antennas,
        "tx_antenna": bs.tx_antennas,
        "rx_antenna": receive_antennas(bs.antennas, bs.tx_antennas),
        "re_im": 2,
    }


def produced(scenario: Scenario) -> dict[str, Any]:
    """The type of each variable that the engine logs. What only some mobiles have is float, for its NaNs."""
    links, channels = each_mobile(scenario), scenario.run.log_channels
    types: dict[str, Any] = {}
    for group, present in [
        (variables.ALWAYS, [True]),
        (variables.HARQ, [scenario.coding is not None and scenario.coding.harq != "none"]),
        (variables.BATTERY, [link.battery is not None for link in links]),
        (variables.TRAFFIC, [link.traffic is not None for link in links]),
        (variables.CHANNELS, [channels]),
        (variables.MS_BEAM, [channels and link.ms.tx_antennas > 1 for link in links]),
        (variables.SELECTION, [selects_antennas(scenario)]),
    ]:
        if any(present):
            types |= {name: variable.dtype if all(present) else "f8" for name, variable in group.items()}
    return types


def dtypes(scenario: Scenario, form: Form, policy_columns: Iterable[str] = ()) -> dict[str, np.dtype[Any]]:
    """The row type of each table that the scenario stores. `policy_columns` go by their stored names."""
    sizes, run = dimensions(scenario), scenario.run
    has_traffic = [link.traffic is not None for link in each_mobile(scenario)]
    fields: list[Any] = [("time", "f8")]
    for name, dtype in produced(scenario).items():
        if form.keeps(scenario, name):
            fields.append((form.stored(name), dtype, tuple(sizes[dim] for dim in form.dims(name))))
    fields += [(name, "f8") for name in sorted(policy_columns) if form.keeps(scenario, form.logged(name))]
    tables = {"blocks": np.dtype(fields)}
    left_out = {"job"} if form.by_mobile else {"job", "mobile"}
    for table in (["events", "packets"] if any(has_traffic) else ["events"]) if run.log_events else []:
        tables[table] = np.dtype(
            [(name, v.dtype) for name, v in variables.GROUPS[table].items() if name not in left_out]
        )
    return tables


def bytes_per_block(scenario: Scenario, form: Form) -> float:
    """Roughly: a policy's log and its number of phases are not known beforehand."""
    links, packets = each_mobile(scenario), 0.0
    for traffic in filter(None, (link.traffic for link in links)):
        per_s = traffic.uplink_packets_per_s + traffic.downlink_packets_per_s
        packets += 2 if traffic.arrivals == "at-will" else per_s * scenario.run.block_s
    rows = {"blocks": 1, "events": 3 * (1 + len(links)), "packets": packets}
    return sum(rows[table] * dtype.itemsize for table, dtype in dtypes(scenario, form).items())


def as_rows(columns: Mapping[str, Rows], dtype: np.dtype[Any]) -> Rows:
    """The columns that `dtype` names, as one structured array. A complex number becomes a pair."""
    rows = np.empty(len(columns["time"]), dtype)
    for name in dtype.names or () if len(rows) else ():
        column = columns[name]
        column = np.stack([column.real, column.imag], axis=-1) if np.iscomplexobj(column) else column
        rows[name] = column.reshape(rows[name].shape)
    return rows


class Recorder:
    """Turns the engine's logs of successive stretches into a part's tables, and holds only what is to be stored."""

    def __init__(self, scenario: Scenario, form: Form) -> None:
        self._scenario, self._form = scenario, form
        self._dtypes = dtypes(scenario, form)
        self._policy_columns: set[str] = set()
        self._pieces: dict[str, list[Rows]] = {table: [] for table in self._dtypes}

    def add(self, log: Mapping[str, Mapping[str, Rows]], blocks: range) -> None:
        """Take the tables that the engine logged in these blocks."""
        columns = {self._form.stored(name): column for name, column in log["blocks"].items()}
        columns["time"] = np.arange(blocks.start, blocks.stop, dtype=float) * self._scenario.run.block_s
        if new := {name for name in columns if name.startswith(POLICY_PREFIX)} - self._policy_columns:
            self._policy_columns |= new
            self._dtypes = dtypes(self._scenario, self._form, self._policy_columns)
            self._pieces["blocks"] = [
                self._block_rows({name: rows[name] for name in rows.dtype.names or ()})
                for rows in self._pieces["blocks"]
            ]
        for table, pieces in self._pieces.items():
            pieces.append(self._block_rows(columns) if table == "blocks" else as_rows(log[table], self._dtypes[table]))

    def tables(self) -> dict[str, Rows]:
        """All the rows so far. They are joined as bytes, since NumPy would copy them field by field."""
        return {
            table: np.frombuffer(b"".join(piece.data for piece in self._pieces[table]), dtype)
            for table, dtype in self._dtypes.items()
        }

    def _block_rows(self, columns: dict[str, Rows]) -> Rows:
        """A policy's number is NaN where it was not logged."""
        gaps = {name: np.full(len(columns["time"]), np.nan) for name in self._policy_columns - columns.keys()}
        return as_rows(columns | gaps, self._dtypes["blocks"])
