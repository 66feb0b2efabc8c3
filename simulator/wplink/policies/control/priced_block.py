"""One block, shared among harvesting, the downlink alone and a mode in which the MS sends, by their prices."""

from __future__ import annotations

import math

from wplink.optimize import full_csi
from wplink.optimize.common import Mode, Setting, best_energy_beam, energy_options, matched_beam
from wplink.optimize.phased import Mix
from wplink.physics.sinr import power_of, rate
from wplink.policies.control.account import Account
from wplink.policies.interface import Knowledge


class PricedBlock:
    """Each use of the time goes on until the battery's price, which moves with its charge, makes another as good.

    Energies are in watts, as means over the block. `harvest` and `send` are shares of it; the downlink has the rest.
    """

    def __init__(self, knowledge: Knowledge, setting: Setting, bs_price: float, ms_price: float) -> None:
        link, channel = knowledge.link, knowledge.channel
        self.knowledge, self.setting, self.bs_price = knowledge, setting, bs_price
        self.time, self.harvest, self.send = 1.0 - knowledge.training_fraction, 0.0, 0.0
        self.mode: Mode | None = None
        self.energy_power_w = link.energy_power_w
        if bs_price and not link.rectifier.proportional:
            powers_w, harvests_w = energy_options(channel, link.energy_power_w, link.rectifier)
            worths = ms_price * harvests_w - bs_price * powers_w
            self.energy_power_w = powers_w.item((worths if worths.max() > 0 else harvests_w / powers_w).argmax())
        self.energy_beam, harvest_w = best_energy_beam(channel, self.energy_power_w, link.rectifier)
        self.harvest_w, self.harvest_cost = float(harvest_w), bs_price * self.energy_power_w
        self.alone_w, self.alone_sinr = full_csi.downlink_alone(channel, link.tx_antennas, setting, bs_price)
        self.alone_worth = rate(1.0, self.alone_sinr) - bs_price * self.alone_w
        # Above this price of the MS's energy, harvesting is better than the downlink.
        self.harvest_price = (self.alone_worth + self.harvest_cost) / harvest_w if harvest_w else math.inf

    def choose_mode(self, weight: float, battery: Account) -> Mode | None:
        """The best one at the battery's price, or one that harvests for itself if it would drain the battery."""
        knowledge, circuit_w = self.knowledge, self.knowledge.link.circuit_power_w
        channels, price = (knowledge.channel, knowledge.bs_loop), battery.price
        if battery.window:
            if self.harvest_price < price:
                price = max(self.harvest_price, battery.price_at(battery.balance + self.time * self.harvest_w))
            prices = full_csi.Prices(weight, price, self.bs_price)
            self.mode = full_csi.priced(*channels, self.setting, prices, self.alone_worth + price * circuit_w)
            if self.mode is None or self.mode.ms_power_w + circuit_w < battery.window / 2:
                return self.mode
        if self.harvest_w:
            setting = Setting(*self.setting[:4], self.harvest_w + circuit_w, *self.setting[5:])
            prices = full_csi.Prices(weight, max(self.harvest_price, 1e-30), self.bs_price)
            self.mode = full_csi.self_sufficient(*channels, setting, prices, self.harvest_cost) or self.mode
        return self.mode

    def share_out(self, weight: float, battery: Account, most_send: float) -> None:
        mode, harvest_w, balance = self.mode, self.harvest_w, battery.balance
        wanted = battery.balance_at(self.harvest_price)
        if mode is not None:
            draw_w = mode.ms_power_w + self.knowledge.link.circuit_power_w
            worth = rate(1.0, mode.downlink_sinr) + rate(weight, mode.uplink_sinr)
            worth -= self.bs_price and self.bs_price * power_of(mode.beam)
            price = (worth - self.alone_worth) / draw_w  # above it, the downlink alone is better
            if price < self.harvest_price:
                send = (balance - max(battery.balance_at(price), 0.0)) / draw_w
            else:
                kept = max(battery.balance_at((worth + self.harvest_cost) / (harvest_w + draw_w)), 0.0)
                send = (balance + self.time * harvest_w - kept) / (harvest_w + draw_w)
            if (send := min(send, most_send, self.time)) > 0:
                self.send, balance, wanted = send, balance - send * draw_w, max(wanted, 0.0)
        if harvest_w and wanted > balance:
            self.harvest = min((wanted - balance) / harvest_w, self.time - self.send)

    def keep_within(self, allowance_w: float) -> float:
        """Cut the other phases, and then the downlink's power, to what the BS may radiate. Returns what it will."""
        busy, time = self.harvest + self.send, self.time
        busy_w = self.harvest * self.energy_power_w + (self.send * power_of(self.mode.beam) if self.mode else 0.0)
        if busy_w + (time - busy) * self.alone_w <= allowance_w:
            return busy_w + (time - busy) * self.alone_w
        if self.alone_w > allowance_w / 2:
            self.alone_w, self.alone_sinr = allowance_w / 2, self.alone_sinr * allowance_w / 2 / self.alone_w
        spare_w, extra_w = allowance_w - time * self.alone_w, busy_w - busy * self.alone_w
        scale = spare_w / extra_w if extra_w > spare_w else 1.0
        self.harvest, self.send = scale * self.harvest, scale * self.send
        return time * self.alone_w + scale * extra_w

    def mix(self) -> Mix:
        parts = [(self.send, self.mode)] if self.mode and self.send else []
        if (rest := self.time - self.harvest - self.send) > 1e-12 and self.alone_sinr:
            beam = matched_beam(self.knowledge.channel, self.knowledge.link.tx_antennas, self.alone_w)
            parts.append((rest, Mode(beam, 0.0, 0.0, self.alone_sinr)))
        return Mix(True, parts)
