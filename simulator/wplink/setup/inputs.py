"""The files that a scenario names, read once and before anything runs."""

from __future__ import annotations

import hashlib
from dataclasses import dataclass, field
from operator import attrgetter
from pathlib import Path
from typing import TYPE_CHECKING, Any

from wplink.errors import InputError
from wplink.physics.rectifier import LinearRectifier, LogisticRectifier, Rectifier, TableRectifier
from wplink.physics.statistics import ChannelStatistics
from wplink.physics.units import from_db, from_dbm
from wplink.scenario import tables
from wplink.scenario.model import Scenario, each_mobile, path_gain
from wplink.setup.traces import Traces, check_length, warn_of_twins

if TYPE_CHECKING:
    from wplink.readers.trace import Trace

_SPATIAL_KEYS = attrgetter(*{*tables.Channel.model_fields} - {"doppler_hz", "speed_m_s", "loop_doppler_hz"})


@dataclass(frozen=True, eq=False)
class Inputs:
    """All that a job needs for one mobile beside its scenario, so that a worker needs no shared disk."""

    rectifier: Rectifier
    statistics: ChannelStatistics
    trace: Trace | None  # scaled
    reading: str = ""  # how the trace was read, for the user to check


@dataclass
class InputReader:
    """Links with the same settings share one `Inputs`, and all share a trace's samples: pickle them together.

    `digests` has each file's SHA-256, by path.
    """

    digests: dict[str, str] = field(default_factory=dict)
    _made: dict[Any, Any] = field(default_factory=dict)
    _traces: Traces = field(default_factory=Traces)

    def __call__(self, scenario: Scenario, replications: int = 1) -> tuple[Inputs, ...]:
        """One for each mobile."""
        if not scenario.mobiles:
            return (self._link(scenario, None, replications),)
        links, each = each_mobile(scenario), []
        for number, link in enumerate(links):
            try:
                each.append(self._link(link, number, replications))
            except InputError as error:
                raise InputError(f"mobile {number}: {error}") from error.__cause__
        warn_of_twins(links, [inputs.trace for inputs in each])
        return tuple(each)

    def _link(self, scenario: Scenario, mobile: int | None, replications: int) -> Inputs:
        channel, curve = scenario.channel, scenario.harvester
        space = (
            _SPATIAL_KEYS(channel),
            (scenario.bs.antennas, scenario.ms.antennas, scenario.ms.tx_antennas),
            path_gain(scenario),
            (scenario.run.block_s, mobile) if channel.fading == "trace" else None,
        )
        if curve not in self._made:
            self._made[curve] = self._rectifier(scenario.harvester)
        if space not in self._made:
            self._made[space] = self._channel(scenario, mobile)
        inputs: Inputs = self._made.setdefault((curve, space), Inputs(self._made[curve], *self._made[space]))
        if inputs.trace is not None:
            check_length(scenario, inputs.trace, replications)
            self._traces.warn_of_stillness(scenario, inputs.trace, replications)
        return inputs

    def _digest(self, path: str) -> None:
        if path not in self.digests:
            with Path(path).open("rb") as file:
                self.digests[path] = hashlib.file_digest(file, "sha256").hexdigest()

    def _rectifier(self, harvester: tables.Harvester) -> Rectifier:
        floor_w = 0.0 if harvester.sensitivity_dbm is None else from_dbm(harvester.sensitivity_dbm)
        if harvester.model == "linear":
            return LinearRectifier(harvester.efficiency, sensitivity_w=floor_w)
        if harvester.model == "logistic":
            shape = harvester.saturation_w, harvester.steepness_per_w, harvester.midpoint_w
            logistic = LogisticRectifier(*shape, sensitivity_w=floor_w)
            if (peak := logistic.peak_efficiency()) > 1:
                raise InputError(
                    f"harvester.saturation_w, steepness_per_w and midpoint_w = {shape} give an efficiency of up to "
                    f"{peak:.0%}; a rectifier cannot put out more than it takes in"
                )
            return logistic
        from wplink.readers.table import read_rectifier_table

        options = {k.removeprefix("table_"): v for k, v in harvester.model_dump().items() if k.startswith("table_")}
        table = read_rectifier_table(Path(str(harvester.table)), **options)
        self._digest(str(harvester.table))
        return TableRectifier(*table, sensitivity_w=floor_w)

    def _channel(self, scenario: Scenario, mobile: int | None) -> tuple[ChannelStatistics, Trace | None, str]:
        channel = scenario.channel
        if channel.fading == "trace":
            recorded = self._traces.scaled(scenario, mobile)
            self._digest(str(channel.trace))
            return recorded
        return modelled_statistics(scenario), None, ""


def modelled_statistics(link: Scenario) -> ChannelStatistics:
    """The mean and the covariance of one mobile's H, where it is no trace."""
    channel = link.channel
    return ChannelStatistics.of_array(
        link.bs.antennas,
        gain=path_gain(link),
        angles_deg=(channel.downlink_angle_deg, channel.uplink_angle_deg),
        spread_deg=channel.angular_spread_deg if channel.spatial == "gaussian" else None,
        rician_k=0.0 if channel.rician_k_db is None else from_db(channel.rician_k_db),
        ms_antennas=link.ms.antennas,
        ms_tx_antennas=link.ms.tx_antennas,
    )
