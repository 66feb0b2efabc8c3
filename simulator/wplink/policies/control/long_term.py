"""The policy that meets its uplink target on average, and uses the battery to pick its moments."""

from __future__ import annotations

import math
from dataclasses import dataclass

from wplink.optimize.common import Mode, Setting
from wplink.physics.sinr import rate
from wplink.policies.base import BuiltIn
from wplink.policies.control.account import Account
from wplink.policies.control.forecast import Forecast, forecast, mean_limit_w, upkeep_w
from wplink.policies.control.priced_block import PricedBlock
from wplink.policies.interface import Knowledge, Link, Schedule
from wplink.policies.phased.phasing import most_drawn_w, phases
from wplink.policies.shared.budget import must_recharge
from wplink.policies.shared.sizing import aim_again, uplink_outage

# Windows are in spans of 4 + 0.3·√blocks. Wide ones steady the prices, but what they hold at a run's end is lost.
_BATTERY_SPANS, _RADIATED_SPANS = 1.5, 4.0
_UPLINK_AIM = 1 / 3  # of the window: a surplus costs less than a shortfall
_MOST_SHORTFALL = 0.008  # of all that is owed, which a slow fade may run up
_TRUST = 400  # blocks of experience that the forecast counts for

_UNPRICED = Account(0.0, 0.0, 1.0)


@dataclass(kw_only=True, eq=False)
class LongTerm(BuiltIn):
    """The highest mean downlink goodput with `uplink_rate` met on average, or the highest mean weighted sum.

    Uplink bits, the MS's energy and the BS's, if its mean power is limited, each have an account that sets a price.
    The usual prices start from the channel's statistics. Over time it spends its harvest, not the initial charge.
    """

    uplink_rate: float = 2.0
    uplink_weight: float | None = None

    def decide(self, knowledge: Knowledge) -> Schedule:
        link, code, state = knowledge.link, knowledge.link.code, self.state
        if not state:
            state.update(blocks=0, start_j=knowledge.battery_j or 0.0, surplus=0.0, sent=0.0, credit_w=0.0)
            state.update(uplink_shift=0.0, battery_shift=0.0, radiated_shift=0.0)  # from the forecast, as logarithms
        if knowledge.uplink_ack is False:
            state["surplus"] -= state["sent"]
        expected = self.derived(link, self._forecast)
        uplink, battery, radiated = self._accounts(knowledge, expected)
        weight = uplink.price if uplink.window else expected.uplink_price
        bs_price = radiated.price if radiated.window else 0.0

        block = PricedBlock(knowledge, self.setting(knowledge, 0.0, 0.0), bs_price, battery.price)
        if must_recharge(knowledge):
            block.harvest = block.time
        elif battery.window or block.time * block.harvest_w > upkeep_w(link):
            mode = block.choose_mode(weight, battery) if self._sends else None
            block.share_out(weight, battery, self._most_send(knowledge, mode, uplink) if mode else 0.0)
        if radiated.window:
            allowance_w = radiated.balance + (link.average_power_w or 0.0)
            state["credit_w"] = max(allowance_w - block.keep_within(allowance_w), 0.0)

        mix, pending = block.mix(), knowledge.uplink_codeword
        heard = mix.uplink(code.gap)
        sent = 0.0 if not heard else code.carried(heard) if pending is None else pending.rate
        self._learn(sent, uplink, battery, radiated)
        feasible = uplink.balance >= -uplink.window
        walk = phases(knowledge, mix, block.harvest, block.energy_beam, block.harvest_w)
        outage = 0.0 if code.ideal and pending is None else uplink_outage(code, heard, sent, pending)
        return Schedule(walk, sent, code.carried(mix.downlink(code.gap)), None, feasible, None, outage)

    @property
    def _sends(self) -> bool:
        return (self.uplink_rate if self.uplink_weight is None else self.uplink_weight) > 0

    def _forecast(self, link: Link) -> Forecast:
        weight = self.uplink_weight if self._sends else 0.0
        radios, code = (link.power_w, link.bs_noise_w, link.ms_noise_w), link.code
        target = self.uplink_rate if weight is None else 0.0
        return forecast(link, Setting(*radios, 0.0, 0.0, target, self.margin * code.gap, code.max_sinr), weight)

    def _accounts(self, knowledge: Knowledge, expected: Forecast) -> tuple[Account, Account, Account]:
        """Energy gets dearer with what it buys and with what it costs, or the accounts would fight each other."""
        link, state, blocks = knowledge.link, self.state, self.state["blocks"]
        span, uplink, radiated, dearer = 4 + 0.3 * math.sqrt(blocks), _UNPRICED, _UNPRICED, 1.0
        if self.uplink_weight is None and (target := self.uplink_rate):
            lead = span * expected.memory**0.3  # slow fading swings the account further
            shortfall = min(lead - span, _MOST_SHORTFALL * (blocks + _TRUST))
            window, usual = (
                (lead + shortfall) * target / _UPLINK_AIM,
                expected.uplink_price * math.exp(state["uplink_shift"]),
            )
            uplink = Account(state["surplus"] + shortfall * target, window, usual, _UPLINK_AIM)
            dearer = (expected.rate + uplink.price * target) / (expected.rate + expected.uplink_price * target)
        if expected.bs_price:
            usual = dearer * expected.bs_price * math.exp(state["radiated_shift"])
            radiated = Account(state["credit_w"], _RADIATED_SPANS * span * mean_limit_w(link), usual)
            dearer += expected.bs_part * (radiated.price / expected.bs_price - dearer)
        usual = dearer * expected.ms_price * math.exp(state["battery_shift"])
        if link.capacity_j is None or knowledge.battery_j is None:
            return uplink, Account(0.0, 0.0, usual), radiated
        reserve_j, block_s = _reserve_j(link, link.capacity_j), link.block_s
        window_j = min(_BATTERY_SPANS * span * expected.block_w * block_s * self._sends, link.capacity_j - reserve_j)
        floor_j = max(reserve_j, min(state["start_j"], link.capacity_j - window_j))
        balance_w = (knowledge.battery_j - floor_j) / block_s - link.leakage_w
        return uplink, Account(balance_w, window_j / block_s, usual), radiated

    def _most_send(self, knowledge: Knowledge, mode: Mode, uplink: Account) -> float:
        """No more than the battery can pass on, the uplink's account can hold, or a pending codeword lacks."""
        link, pending = knowledge.link, knowledge.uplink_codeword
        most = most_drawn_w(link) / (mode.ms_power_w + link.circuit_power_w)
        if pending is not None:
            wanted = aim_again(knowledge, pending).rate
            return min(most, link.code.time_needed(wanted, mode.uplink_sinr * link.code.gap, pending))
        if uplink.window:
            return min(most, (uplink.window - uplink.balance + self.uplink_rate) / rate(1.0, mode.uplink_sinr))
        return most

    def _learn(self, sent: float, uplink: Account, battery: Account, radiated: Account) -> None:
        """Each usual price is the geometric mean of its account's prices so far."""
        state = self.state
        blocks = state["blocks"] = state["blocks"] + 1
        state["sent"], state["surplus"] = sent, state["surplus"] + sent - self.uplink_rate
        state["uplink_shift"] += uplink.pressure / (_TRUST + blocks)
        state["battery_shift"] += battery.pressure / (_TRUST + blocks)
        state["radiated_shift"] += radiated.pressure / (_TRUST + blocks)


def _reserve_j(link: Link, capacity_j: float) -> float:
    """Two rounds of pilots, if the battery can pay for any."""
    return min(2 * link.pilot_energy_j, capacity_j) if link.pilot_energy_j <= capacity_j else 0.0
