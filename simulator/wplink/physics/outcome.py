"""What the phases of a block add up to for one mobile: its transmit powers, its energy, and what each end hears.

The SimPy processes apply these rules a phase at a time. `carry_out` applies them to a whole stack of blocks.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Protocol

from wplink.physics.decoding import Piece
from wplink.physics.elementwise import Values, anywhere, maximum, minimum, ratio, where
from wplink.physics.energy import affordable_power
from wplink.physics.evaluator import Channels, PhaseLike, Radios, Response, evaluate, sends


class PoweredRadios(Radios, Protocol):
    """The further fields of `wplink.Link` that decide what the MS can spend."""

    @property
    def block_s(self) -> float: ...
    @property
    def circuit_power_w(self) -> float: ...
    @property
    def capacity_j(self) -> float | None: ...
    @property
    def leakage_w(self) -> float: ...


def sending_power(phase: PhaseLike, held_j: Values, link: PoweredRadios) -> tuple[Values, Values]:
    """The watts at which an MS that holds `held_j` sends in the phase, and the joules that this takes in all.

    It sends at the planned power, or at what it can afford. If the phase has `spend`, it uses up that share instead.
    """
    sending_s, draw_w = phase.share * link.block_s, phase.ms_power_w + link.circuit_power_w
    available_j = held_j if phase.spend is None else phase.spend * held_j
    # Where the circuit takes nearly all the energy, the mere rounding of the phases would change the power.
    surplus_j, rounding_j = available_j - draw_w * sending_s, 1e-14 * draw_w * link.block_s
    as_planned = surplus_j >= -rounding_j if phase.spend is None else abs(surplus_j) <= rounding_j
    lasts = sending_s > 0.0
    affordable_w = affordable_power(available_j, where(lasts, sending_s, math.inf), link.circuit_power_w)
    power_w = lasts * where(as_planned, phase.ms_power_w, affordable_w)
    return power_w, minimum((power_w > 0.0) * (power_w + link.circuit_power_w) * sending_s, held_j)


class Exchange:
    """The data that a mobile and the BS exchange in a block. A list has a pair (share, value) for each phase.

    Attributes:
        uplink: The uplink's SINRs, ready for `Code.capacity` or `Code.decodes`.
        downlink: The downlink's SINRs.
        planned_uplink: The uplink's SINRs, had the MS sent at the planned powers.
        ms_powers: The MS's transmit powers in watts.
        planned_ms_powers: The powers that the policy planned.
        data_fraction: The share of the block in which data flows either way.
    """

    def __init__(self) -> None:
        self.uplink: list[Piece] = []
        self.downlink: list[Piece] = []
        self.planned_uplink: list[Piece] = []
        self.ms_powers: list[Piece] = []
        self.planned_ms_powers: list[Piece] = []
        self.data_fraction: Values = 0.0

    def add(self, phase: PhaseLike, response: Response, ms_power_w: Values) -> None:
        """Add one of the mobile's own phases, in which it sent at that power."""
        sending = sends(phase)
        if anywhere(sending):
            share = phase.share * sending
            self.uplink.append((share, ms_power_w * response.uplink_gain))
            self.planned_uplink.append((share, phase.ms_power_w * response.uplink_gain))
            self.ms_powers.append((share, ms_power_w))
            self.planned_ms_powers.append((share, phase.ms_power_w))
        if phase.downlink:
            self.downlink.append((phase.share, response.downlink_sinr(ms_power_w)))
        self.data_fraction = self.data_fraction + phase.share * (phase.downlink or sending)


def time_average(pieces: Sequence[Piece]) -> Values:
    """The mean of the values, weighted by their shares. If no time passes, it is the last value."""
    if len(pieces) < 2:
        return pieces[0][1] if pieces else 0.0
    time = sum(share for share, _ in pieces)
    return where(time > 0.0, ratio(sum(share * value for share, value in pieces), time), pieces[-1][1])


class Outcome(Exchange):
    """An `Exchange`, with the block's energy.

    Attributes:
        harvested_j: What the mobile harvested.
        transmit_j: What it spent on sending, circuit included.
        responses: The evaluator's answer for each phase.
    """

    def __init__(self) -> None:
        super().__init__()
        self.harvested_j: Values = 0.0
        self.transmit_j: Values = 0.0
        self.responses: list[Response] = []


def carry_out(
    phases: Sequence[PhaseLike],
    channels: Channels,
    link: PoweredRadios,
    battery_j: Values | None = None,
    mobile: int | None = None,
) -> Outcome:
    """What the engine would make of these phases on those channels, if both ends have data to send.

    Args:
        phases: The block's phases. Their numbers and beams may have the stack's leading axis.
        channels: Those of one block, or a stack of blocks or draws.
        link: The mobile's link.
        battery_j: The charge after training, or None without a battery.
        mobile: The mobile's number, if some phases are for others. It then only harvests in those.
    """
    outcome, held_j = Outcome(), 0.0 if battery_j is None else battery_j
    capacity_j = math.inf if link.capacity_j is None else link.capacity_j
    leakage_j = link.leakage_w * link.block_s
    for phase in phases:
        served = mobile is None or phase.mobile == mobile
        response, power_w = evaluate(phase, channels, link, served), 0.0
        outcome.responses.append(response)
        sending = served and anywhere(sends(phase))
        if leakage_j and served and (sending or phase.downlink):  # it is booked once, when the data begins
            held_j, leakage_j = maximum(held_j - leakage_j, 0.0), 0.0
        if sending:
            power_w, spent_j = sending_power(phase, held_j, link)
            held_j, outcome.transmit_j = held_j - spent_j, outcome.transmit_j + spent_j
        if served:
            outcome.add(phase, response, power_w)
        harvested_j = response.harvest_w * phase.share * link.block_s
        held_j, outcome.harvested_j = minimum(held_j + harvested_j, capacity_j), outcome.harvested_j + harvested_j
    return outcome
