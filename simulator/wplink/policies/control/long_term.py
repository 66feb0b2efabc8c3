"""The policy that meets its uplink target on average, and uses the battery to pick its moments."""

from __future__ import annotations

from dataclasses import dataclass

from wplink.optimize.common import Mode, Setting
from wplink.physics.rate_selection import select_rate
from wplink.physics.sinr import rate
from wplink.policies.base import BuiltIn
from wplink.policies.control.dual_control import DualControl, queued_rate
from wplink.policies.control.initial_prices import InitialPrices, initial_prices
from wplink.policies.control.multiplier import Multiplier
from wplink.policies.control.priced_block import PricedBlock
from wplink.policies.interface import Knowledge, Link, Schedule
from wplink.policies.phased.phasing import most_drawn_w, phases
from wplink.policies.shared.budget import must_recharge, upkeep_w
from wplink.policies.shared.sizing import aim_again


@dataclass(kw_only=True, eq=False)
class LongTerm(BuiltIn):
    r"""The highest mean downlink goodput with `uplink_rate` met on average, or the highest mean weighted sum.

    It is an online dual method. With Lagrange multipliers λ for the uplink's target, μ for the MS's energy and ν for
    the BS's mean power, each block maximises

    .. math:: R_\text{down} + λ R_\text{up} + μ\,(P_\text{harvested} - P_\text{spent}) - ν P_\text{BS}

    over harvesting, the downlink alone, and a phase in which the MS sends. That phase is full duplex, with both ends'
    beams optimised, or the uplink alone where an end has one antenna. The multipliers start at the optimum of
    `wplink.optimize.long_term_bound` on channels drawn from the link's statistics. Each then rises while its constraint
    is behind, and falls while it is ahead.

    Only acknowledged bits count toward the target. With traffic it schedules no more than is queued, and owes nothing
    once the queue is empty. Over time the MS spends its harvest, and not its initial charge. After n blocks it uses a
    range of 6 + 0.45·√n blocks' harvests, so a larger battery adds nothing.

    Attributes:
        uplink_rate: The mean that the uplink is to deliver, in bits per channel use.
        uplink_weight: If given, there is no target, and λ is fixed at this.
    """

    uplink_rate: float = 2.0
    uplink_weight: float | None = None

    def decide(self, knowledge: Knowledge) -> Schedule:
        """Plan one block."""
        link, code, pending = knowledge.link, knowledge.link.code, knowledge.uplink_codeword
        control = DualControl(self.state, knowledge, self.derived(link, self._initial), self._target, self._sends)
        uplink, battery, radiated = control.uplink, control.battery, control.radiated

        block = PricedBlock(knowledge, self.setting(knowledge, 0.0, 0.0), radiated.price, battery)
        if must_recharge(knowledge):
            block.harvest = block.time
        elif battery.window or block.time * block.harvest_w > upkeep_w(link):
            queued = queued_rate(knowledge)
            mode = block.best_mode(uplink.price) if self._sends and queued != 0 else None
            if mode and queued and pending is None:
                mode = block.cheapest_mode(mode, uplink.price, queued)
            block.share_out(mode, uplink.price, self._longest_send(knowledge, mode, uplink) if mode else 0.0)
        if radiated.window:
            allowance_w = radiated.slack + (link.average_power_w or 0.0)
            self.state["credit_w"] = max(allowance_w - block.keep_within(allowance_w), 0.0)

        mix = block.mix()
        sent, outage = select_rate(code, mix.uplink(code.gap), pending)
        control.update(sent, block.harvest_price, rate(1.0, block.alone_sinr))
        return Schedule(
            phases(knowledge, mix, block.harvest, block.energy_beam, block.harvest_w),
            uplink_rate=sent,
            downlink_rate=code.carried(mix.downlink(code.gap)),
            feasible=uplink.slack >= -uplink.window,
            expected_uplink_outage=outage,
        )

    @property
    def _target(self) -> float:
        return self.uplink_rate if self.uplink_weight is None else 0.0

    @property
    def _sends(self) -> bool:
        return bool(self._target or self.uplink_weight)

    def _initial(self, link: Link) -> InitialPrices:
        """They are constants of the link, so the margins that wrappers set from block to block are left out."""
        setting = Setting(
            power_w=link.power_w,
            bs_noise_w=link.bs_noise_w,
            ms_noise_w=link.ms_noise_w,
            ms_loop_gain=0.0,
            supply_w=0.0,
            target=self._target,
            margin=self.margin * link.code.gap,
            max_sinr=link.code.max_sinr,
        )
        return initial_prices(link, setting, self.uplink_weight if self._sends else 0.0)

    def _longest_send(self, knowledge: Knowledge, mode: Mode, uplink: Multiplier) -> float:
        """The share of the block for which the MS may send in that mode."""
        link, code, pending = knowledge.link, knowledge.link.code, knowledge.uplink_codeword
        limits, sinr = [most_drawn_w(link) / (mode.ms_power_w + link.circuit_power_w)], mode.uplink_sinr * code.gap
        if pending is not None:
            return min(*limits, code.time_needed(aim_again(knowledge, pending).rate, sinr, pending))
        if uplink.window:  # a surplus beyond the window is of no use
            limits.append((uplink.window - uplink.slack + self.uplink_rate) / rate(1.0, mode.uplink_sinr))
        if (queued := queued_rate(knowledge)) is not None:
            limits.append(code.time_needed(queued, sinr))
        return min(limits)
