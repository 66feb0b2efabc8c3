"""What each name means when it is averaged: the one list behind statistics, summaries, plots and tables."""

from __future__ import annotations

import math
import re
from dataclasses import dataclass, replace
from functools import partial
from typing import Literal, cast

import numpy as np

from wplink_analysis.reading.grid import Floats
from wplink_analysis.reading.points import Chunk
from wplink_analysis.statistics import series
from wplink_analysis.statistics.series import DIRECTIONS, Condition, Direction, Measure, Series, logged, only, share

RATE = "bit/channel use"

Across = Literal["sum", "worst", "jain"]


@dataclass(frozen=True)
class Metric:
    """A quantity with a mean.

    Attributes:
        needs: The variables without which it has no value.
        uses: The variables that it also reads if the scenario logs them.
        samples: Its value in each block that counts, if it has one.
        least: Its lower bound.
        most: Its upper bound.
        adds: Whether the mobiles' values add up. For other metrics, their blocks or packets are pooled.
        harmful: Whether more is worse.
        by_mobile: Whether each mobile has its own, provided that each has the variables that it needs.
        across: How the mobiles are combined into one value, if they are.
        direction: The direction that it describes, if it describes one.
        of_queue: Whether it depends on how full that direction's queue is.
        of_delivered: Whether it is a mean over the delivered packets alone.
    """

    label: str
    units: str
    measure: Measure
    needs: tuple[str, ...]
    uses: tuple[str, ...] = ()
    samples: Series | None = None
    least: float = -math.inf
    most: float = math.inf
    adds: bool = False
    harmful: bool = False
    by_mobile: bool = True
    across: Across | None = None
    direction: Direction | None = None
    of_queue: bool = False
    of_delivered: bool = False

    def measuring(self, measure: Measure) -> Metric:
        """The same description for another measure."""
        return replace(self, measure=measure)

    @property
    def is_probability(self) -> bool:
        """Whether it lies between 0 and 1."""
        return (self.least, self.most) == (0, 1)

    @property
    def worst_possible(self) -> float:
        """The bound on its bad side."""
        return self.most if self.harmful else self.least


def of_variable(
    name: str, label: str, units: str, *, counts: Condition | None = None, uses: tuple[str, ...] = (), **traits: object
) -> Metric:
    """The mean of a variable over the blocks that count, which is a probability if `units` is "flag"."""
    values = logged(name) if counts is None else only(logged(name), counts)
    if units == "flag":
        return Metric(label, "1", share(values), (name,), uses, values, least=0, most=1, **traits)  # type: ignore[arg-type]
    return Metric(label, units, Measure(values), (name,), uses, values, **traits)  # type: ignore[arg-type]


def energy_per_bit(terminal: str, directions: tuple[Direction, ...]) -> Metric:
    """A terminal's energy over the delivered bits. The BS radiates for all mobiles, so the bits of all count."""
    sources = ("bs_energy",) if terminal == "bs" else ("training_energy", "transmit_energy")
    measure = Measure(series.total(*map(logged, sources)), series.total(*map(series.bits, directions)))
    label = f"{terminal.upper()} energy per {directions[0] if len(directions) == 1 else 'delivered'} bit"
    needs, uses = (*sources, *(f"{d}_goodput" for d in directions)), tuple(f"{d}_delivered_bits" for d in directions)
    metric = Metric(label, "J/bit", measure, needs, uses, least=0, harmful=True, by_mobile=terminal == "ms")
    return replace(metric, direction=directions[0]) if len(directions) == 1 else metric


def _link(d: Direction) -> dict[str, Metric]:
    rate, outage, goodput = f"{d}_scheduled_rate", f"{d}_outage", logged(f"{d}_goodput")

    def level(chunk: Chunk) -> float:
        """Goodput at a fixed rate is a count of successes, as a flag is, unless mobiles take turns at succeeding."""
        if rate not in chunk or (
            chunk.point.grid.mobile_numbers and (chunk[rate] == 0).any() and np.any(goodput(chunk) > 0)
        ):
            return 0.0
        return float(np.fmax.reduce(chunk[rate], axis=None))

    successes = Measure(goodput, level=level)
    active, ends = series.scheduled(d), only(series.rounds(d), series.codeword_ends(d))
    return {
        "rate": of_variable(f"{d}_rate", f"{d} rate", RATE, adds=True),
        "goodput": Metric(f"{d} goodput", RATE, successes, (f"{d}_goodput",), (), goodput, adds=True),
        "scheduled": Metric(
            f"share of blocks with {'an' if d == 'uplink' else 'a'} {d}",
            "1",
            share(lambda chunk: np.sign(chunk[rate])),
            (rate,),
            least=0,
            most=1,
        ),
        "outage": of_variable(outage, f"{d} outage probability", "flag", counts=active, uses=(rate,), harmful=True),
        "round": of_variable(f"{d}_round", f"{d} round", "1", counts=active, uses=(rate,), least=1, harmful=True),
        "residual_loss": _of_codewords(d, f"{d} residual loss", share(series.undecoded_after(d, 10**9)), 0, 1),
        "rounds_per_codeword": _of_codewords(d, f"{d} rounds per codeword", Measure(ends), 1, math.inf),
    }


def _of_codewords(d: Direction, label: str, measure: Measure, least: float, most: float) -> Metric:
    uses = (f"{d}_scheduled_rate", f"{d}_round", f"{d}_sinr")
    return Metric(label, "1", measure, (f"{d}_outage",), uses, least=least, most=most, harmful=True, direction=d)


def _traffic(d: Direction) -> dict[str, Metric]:
    bits = f"{d}_delivered_bits"

    def throughput(chunk: Chunk) -> Floats:
        return series.bits(d)(chunk) / float(chunk.point.setting("run.block_s"))

    return {
        "arrived": of_variable(f"{d}_arrived", f"{d} arrivals", "packets/block", adds=True),
        "delivered": of_variable(f"{d}_delivered", f"{d} deliveries", "packets/block", adds=True),
        "delivered_bits": of_variable(bits, f"{d} throughput", "bit/block", adds=True),
        "throughput": Metric(
            f"{d} throughput", "bit/s", Measure(throughput), (f"{d}_goodput",), (bits,), throughput, adds=True
        ),
    }


def _queue(d: Direction) -> dict[str, Metric]:
    """The metrics that depend on how full the queue is."""
    arrived, delivered, dropped, delay, age = (f"{d}_{n}" for n in ("arrived", "delivered", "dropped", "delay", "age"))

    def logged_age(chunk: Chunk) -> Floats:
        """Without a source the logged age is just the time, and means nothing."""
        return chunk[age] * np.nan if series.lacks_source(chunk.point, d) else chunk[age]

    def time_average_age(chunk: Chunk) -> Floats:
        """Packets are delivered at the ends of blocks, and from there the age grows evenly for a block."""
        return logged_age(chunk) + float(chunk.point.setting("run.block_s")) / 2

    def age_before_delivery(chunk: Chunk) -> Floats:
        return chunk.previous(age, initial=0.0) + float(chunk.point.setting("run.block_s"))

    peaks, delays = (only(values, series.positive(delivered)) for values in (age_before_delivery, logged(delay)))
    per_packet = Measure(lambda chunk: chunk[delay] * chunk[delivered], logged(delivered))
    lost = Measure(logged(dropped), series.total(logged(dropped), logged(delivered)), lambda _: 1.0)
    served = Measure(logged(delivered), logged(arrived), lambda _: 1.0, counts_successes=True)
    time = partial(Metric, units="s", least=0, harmful=True)
    probability = partial(Metric, units="1", least=0, most=1)
    found = {
        "delivery_ratio": probability(f"{d} delivery ratio", measure=served, needs=(delivered, arrived)),
        "drop_probability": probability(
            f"{d} drop probability", measure=lost, needs=(dropped, delivered), harmful=True
        ),
        "dropped": of_variable(dropped, f"{d} drops", "packets/block", adds=True, harmful=True),
        "backlog": of_variable(f"{d}_backlog", f"{d} backlog", "packets", adds=True, harmful=True),
        "delay": time(
            f"{d} packet delay", measure=per_packet, needs=(delay, delivered), samples=delays, of_delivered=True
        ),
        "age": time(f"{d} age of information", measure=Measure(time_average_age), needs=(age,), samples=logged_age),
        "peak_age": time(f"{d} peak age", measure=Measure(peaks), needs=(age, delivered), samples=peaks),
    }
    return {name: replace(metric, of_queue=True) for name, metric in found.items()}


def _beside_outage(name: str, label: str, units: str, **traits: object) -> Metric:
    """What is compared with the uplink outage is over the same blocks."""
    counts, uses = series.scheduled("uplink"), ("uplink_scheduled_rate",)
    return of_variable(name, label, units, counts=counts, uses=uses, harmful=True, direction="uplink", **traits)


_NON_NEGATIVE = {
    "feasible": of_variable("feasible", "feasible share", "flag", counts=series.own_turns, uses=("data_fraction",)),
    "csi_age": of_variable(
        "csi_age", "CSI age", "blocks", counts=series.own_turns, uses=("data_fraction", "feasible"), harmful=True
    ),
    "alpha": of_variable("alpha", "harvest share α", "1"),
    "data_fraction": of_variable("data_fraction", "data share", "1", adds=True),
    "expected_uplink_outage": _beside_outage("expected_uplink_outage", "expected uplink outage", "1", least=0, most=1),
    "energy_outage": _beside_outage("energy_outage", "outage for lack of energy", "flag"),
    "isotropic": of_variable("isotropic", "share of isotropic energy beams", "flag"),
    "harvested_energy": of_variable("harvested_energy", "harvest per block", "J", adds=True),
    "battery_energy": of_variable("battery_energy", "battery charge", "J", adds=True),
    "spilled_energy": of_variable("spilled_energy", "harvest lost to a full battery", "J", adds=True, harmful=True),
    "ms_power": of_variable("ms_power", "MS transmit power", "W", adds=True),
    "bs_energy_per_bit": energy_per_bit("bs", DIRECTIONS),
    "ms_energy_per_bit": energy_per_bit("ms", ("uplink",)),
    **{
        f"{d}_{name}": replace(metric, direction=d)
        for d in DIRECTIONS
        for name, metric in (_link(d) | _traffic(d) | _queue(d)).items()
    },
}
METRICS = {name: replace(metric, least=max(metric.least, 0)) for name, metric in _NON_NEGATIVE.items()}


def known(name: str) -> Metric | None:
    """One of `METRICS`, or the outage after a round of HARQ, such as `uplink_outage_after_2`."""
    if match := re.fullmatch(r"(uplink|downlink)_outage_after_([1-9][0-9]{0,2})", name):
        d, number = cast(Direction, match[1]), int(match[2])
        return _of_codewords(d, f"{d} outage after round {number}", share(series.undecoded_after(d, number)), 0, 1)
    return METRICS.get(name)
