"""The feedback that keeps the long-term constraints, by moving their Lagrange multipliers."""

from __future__ import annotations

import math
from typing import Any

from wplink.policies.control.initial_prices import InitialPrices, mean_limit_w
from wplink.policies.control.multiplier import MOST_LOG_RATIO, Multiplier
from wplink.policies.interface import Knowledge
from wplink.policies.shared.budget import pilot_reserve_j

_BATTERY_WINDOW, _RADIATED_WINDOW = 1.5, 4.0  # in horizons of harvest, and of the BS's mean power
_UPLINK_SET_POINT = 1 / 3  # a surplus costs less than a shortfall
_MOST_SHORTFALL = 0.008  # the share of all the bits that are due by which a slow fade may leave the uplink behind
_PRIOR_BLOCKS = 400  # the initial prices count as much as this many blocks of experience
_STUCK_BLOCKS, _STUCK_COHERENCES = 20, 3  # the longer of the two is the time after which a price counts as stuck
_MOST_SHIFT = 50.0  # on the logarithm of a nominal price, so that it stays finite
_MOST_UPLINK_WORTH = 100.0  # times the downlink's; a still higher price would win no more uplink

_CONSTRAINTS = ("uplink", "battery", "radiated")
_NEW_STATE: dict[str, Any] = {
    "blocks": 0,
    "surplus": 0.0,  # the uplink bits per channel use beyond the target, summed over the blocks
    "sent": 0.0,  # the rate of the last plan, which `surplus` already includes
    "queued": None,  # the rate that would have emptied the queue in the last block
    "credit_w": 0.0,  # what the BS has radiated below its limit, in watts times blocks
    **{f"{name}_shift": 0.0 for name in _CONSTRAINTS},  # ln(nominal price/initial price)
    **{f"{name}_stuck": 0 for name in _CONSTRAINTS},  # blocks with the price at an end of its range
    **{f"{name}_since": -_PRIOR_BLOCKS for name in _CONSTRAINTS},  # the block from which the prices are averaged
}


class DualControl:
    """The three multipliers of one block: for the uplink's target, the MS's energy and the BS's mean power.

    Each is steered on three time scales. Its price follows the slack of its constraint at once. Its nominal price is
    the geometric mean of its prices so far, which corrects the initial one. And if a price stays at the end of its
    range for many blocks in a row, the nominal price jumps there, so that any wrong start is soon left behind.

    The slacks may swing over a horizon of 4 + 0.3·√n blocks after n blocks. A long horizon steadies the prices, but
    the slack that is left at the end of a run is wasted.

    Args:
        state: What the policy remembers. It is updated in place.
        knowledge: That of this block.
        initial: The prices to start from.
        target: The mean uplink rate, or 0 if there is none.
        sends: Whether the uplink is used at all.
    """

    def __init__(
        self, state: dict[str, Any], knowledge: Knowledge, initial: InitialPrices, target: float, sends: bool
    ) -> None:
        if "queued" not in state:  # also in a checkpoint of release 1.1, which has only some of the entries
            state.update({**_NEW_STATE, "start_j": knowledge.battery_j or 0.0, **state})
        self.state, self._knowledge, self._initial, self._target = state, knowledge, initial, target
        self._horizon = 4 + 0.3 * math.sqrt(state["blocks"])
        self._ran_dry = self._count_delivered()
        self.uplink = self._uplink_multiplier()

        # Energy is worth more when the bits that it buys are, and when the BS's energy is. Without this coupling the
        # multipliers would work against each other.
        scale, uplink_price = 1.0, self.uplink.nominal if self._ran_dry else self.uplink.price
        if target:
            scale = (initial.downlink_rate + uplink_price * target) / (initial.downlink_rate + initial.uplink * target)
        self.radiated = Multiplier(0.0, 0.0, 0.0)
        if initial.bs_energy:
            window = _RADIATED_WINDOW * self._horizon * mean_limit_w(knowledge.link)
            self.radiated = Multiplier(state["credit_w"], window, self._nominal("radiated", scale * initial.bs_energy))
            scale += initial.bs_part * (self.radiated.price / initial.bs_energy - scale)
        self.battery = self._battery_multiplier(self._nominal("battery", scale * initial.ms_energy), sends)

    def update(self, sent: float, harvest_price: float, downlink_rate: float) -> None:
        """Take note of this block's plan.

        Args:
            sent: Its uplink rate.
            harvest_price: The price of the MS's energy above which this block was better spent on harvesting.
            downlink_rate: What the downlink alone would have carried.
        """
        state, initial, uplink, battery = self.state, self._initial, self.uplink, self.battery
        state["blocks"] += 1
        state["sent"], state["queued"] = sent, queued_rate(self._knowledge)
        state["surplus"] += sent - self._target

        # The BS's limit comes first, then the battery, then the uplink: while one is short, the next cannot catch up
        # at any price. So each price counts as stuck only where it is the cause.
        radiated, harvests = self.radiated, battery.price > harvest_price
        bs_is_short = radiated.stuck > 0
        if bs_is_short:  # if the battery asks for a harvest in every block, its price is the cause
            stuck_radiated, stuck_battery = (0, -1) if harvests else (1, 0)
        else:
            stuck_radiated = radiated.stuck if state["credit_w"] > radiated.slack else 0
            # A small battery is empty or full after most blocks. That is wrong only if the harvest then fails to start,
            # or to stop.
            stuck_battery = battery.stuck if harvest_price < math.inf and harvests == (battery.stuck < 0) else 0
        self._adapt("radiated", radiated, stuck_radiated, relief=0.5)
        self._adapt("battery", battery, stuck_battery if initial.reachable else 0)

        # A higher price cannot help an uplink that has nothing to send, whose blocks are lost on the air, or that
        # already outweighs the downlink.
        outweighs = uplink.nominal * self._target > _MOST_UPLINK_WORTH * (1 + downlink_rate)
        may_rise = initial.reachable and sent < self._target and not outweighs and not bs_is_short
        if self._ran_dry and uplink.log_ratio > 0:
            state["uplink_stuck"] = 0
        else:
            self._adapt("uplink", uplink, uplink.stuck if may_rise else min(uplink.stuck, 0))

    def _count_delivered(self) -> bool:
        """Replace the last plan's rate by what really got through. Returns whether that left the queue empty."""
        state, knowledge = self.state, self._knowledge
        if (delivered := knowledge.uplink_delivered) is None:  # an old checkpoint, or a caller's own `Knowledge`
            delivered = 0.0 if knowledge.uplink_ack is False else state["sent"]
        state["surplus"] += delivered - state["sent"]
        return state["queued"] is not None and delivered >= state["queued"] * (1 - 1e-6)

    def _uplink_multiplier(self) -> Multiplier:
        state, target = self.state, self._target
        if not target:
            return Multiplier(0.0, 0.0, self._initial.uplink)
        lead = self._horizon * self._initial.coherence_blocks**0.3  # slow fading makes the surplus swing further
        shortfall = min(lead - self._horizon, _MOST_SHORTFALL * (state["blocks"] + _PRIOR_BLOCKS))
        if self._ran_dry:  # bits that the source never offered are not owed
            state["surplus"] = max(state["surplus"], -shortfall * target)
        return Multiplier(
            slack=state["surplus"] + shortfall * target,
            window=(lead + shortfall) * target / _UPLINK_SET_POINT,
            nominal=self._nominal("uplink", self._initial.uplink),
            set_point=_UPLINK_SET_POINT,
        )

    def _battery_multiplier(self, nominal: float, sends: bool) -> Multiplier:
        """The window starts at the initial charge, which is no income, and above a reserve for the pilots."""
        link, charge_j = self._knowledge.link, self._knowledge.battery_j
        if link.capacity_j is None or charge_j is None:
            return Multiplier(0.0, 0.0, nominal)
        reserve_j = pilot_reserve_j(link, rounds=2)
        wanted_j = _BATTERY_WINDOW * self._horizon * self._initial.harvest_w * link.block_s if sends else 0.0
        window_j = min(wanted_j, link.capacity_j - reserve_j)
        floor_j = max(reserve_j, min(self.state["start_j"], link.capacity_j - window_j))
        return Multiplier((charge_j - floor_j) / link.block_s - link.leakage_w, window_j / link.block_s, nominal)

    def _nominal(self, name: str, initial_price: float) -> float:
        return initial_price * math.exp(self.state[f"{name}_shift"])

    def _adapt(self, name: str, multiplier: Multiplier, stuck: int, relief: float = math.inf) -> None:
        """Move the nominal price a little toward this block's price, or all the way if that has been stuck.

        `stuck` is 1 if the price is too low, −1 if it is too high, and otherwise 0. A block with 0 takes `relief`
        blocks off the time for which it has been stuck.
        """
        state = self.state
        patience = max(_STUCK_BLOCKS, _STUCK_COHERENCES * self._initial.coherence_blocks)
        if stuck:
            state[f"{name}_stuck"] += 1
        else:
            state[f"{name}_stuck"] = max(state[f"{name}_stuck"] - relief, 0)
        step = multiplier.log_ratio / (state["blocks"] - state[f"{name}_since"])
        if state[f"{name}_stuck"] >= patience:  # the prices so far were wrong, so their mean starts afresh
            step = stuck * MOST_LOG_RATIO
            state[f"{name}_stuck"], state[f"{name}_since"] = 0, state["blocks"] - 3 * patience
        state[f"{name}_shift"] = min(max(state[f"{name}_shift"] + step, -_MOST_SHIFT), _MOST_SHIFT)


def queued_rate(knowledge: Knowledge) -> float | None:
    """The uplink rate that would empty the MS's queue in this block, or None without traffic."""
    bits = knowledge.uplink_queued_bits
    return None if bits is None else bits / knowledge.link.code.uses
