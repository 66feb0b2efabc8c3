"""One block at given Lagrange multipliers, shared among harvesting, the downlink alone and sending."""

from __future__ import annotations

import math

from wplink.optimize import arrays
from wplink.optimize.common import Mode, Setting, best_energy_beam, energy_options
from wplink.optimize.full_csi import Prices
from wplink.optimize.phased import Mix
from wplink.physics.sinr import power_of, rate
from wplink.policies.control.multiplier import Multiplier
from wplink.policies.interface import Knowledge
from wplink.policies.shared.channels import channels_of

_CHEAPER_MODES = 4  # that are tried for a short queue


class PricedBlock:
    """Each use of the time goes on until the battery's price, which moves with its charge, makes another as good.

    Prices and worths are in downlink bits per channel use. Energies are in watts, as means over the block.

    Attributes:
        time: The share of the block that training has left.
        harvest, send: The shares for harvesting and for `mode`. The downlink alone has the rest.
        mode: What both ends do while the MS sends.
        energy_beam, harvest_w: The BS's weights (N) for harvesting, and the watts that they give the MS.
        alone_sinr: That of the downlink alone.
        harvest_price: The price of the MS's energy above which harvesting is worth more than the downlink alone.
    """

    def __init__(self, knowledge: Knowledge, setting: Setting, bs_price: float, battery: Multiplier) -> None:
        link, channel = knowledge.link, knowledge.channel
        self._link, self._channels, self._setting = link, channels_of(knowledge), setting
        self._bs_price, self._battery = bs_price, battery
        self.time, self.harvest, self.send = 1.0 - knowledge.training_fraction, 0.0, 0.0
        self.mode: Mode | None = None

        self._energy_power_w = link.energy_power_w
        if bs_price and not link.rectifier.proportional:  # a real rectifier can be most efficient below the peak power
            powers_w, harvests_w = energy_options(channel, link.energy_power_w, link.rectifier)
            worths = battery.price * harvests_w - bs_price * powers_w
            self._energy_power_w = powers_w.item((worths if worths.max() > 0 else harvests_w / powers_w).argmax())
        self.energy_beam, self.harvest_w = best_energy_beam(channel, self._energy_power_w, link.rectifier)
        self._harvest_cost = bs_price * self._energy_power_w

        self._alone_beam, self.alone_sinr = arrays.downlink_alone(self._channels, setting, bs_price)
        self._alone_worth = rate(1.0, self.alone_sinr) - bs_price * power_of(self._alone_beam)
        self.harvest_price = (self._alone_worth + self._harvest_cost) / self.harvest_w if self.harvest_w else math.inf

        # The price at which this block's energy is spent. If it will harvest, the battery will be fuller by then.
        self._ms_price = battery.price if battery.window else self.harvest_price
        if self.harvest_price < self._ms_price:
            self._ms_price = max(self.harvest_price, battery.price_at(battery.slack + self.time * self.harvest_w))

    def best_mode(self, weight: float) -> Mode | None:
        """The mode that is worth most when an uplink bit is worth `weight`, or None if it is best not to send.

        If the battery is too small to pay for it, the mode is the best that harvests for itself.
        """
        circuit_w, window_w, mode = self._link.circuit_power_w, self._battery.window, None
        if window_w:
            prices = Prices(weight, self._ms_price, self._bs_price)
            mode = arrays.priced(self._channels, self._setting, prices, self._alone_worth + self._ms_price * circuit_w)
            if mode is None or self._draw_w(mode) < window_w / 2:
                return mode
        if not self.harvest_w:
            return mode
        setting = self._setting._replace(supply_w=self.harvest_w + circuit_w)
        prices = Prices(weight, max(self.harvest_price, 1e-30), self._bs_price)
        return arrays.self_sufficient(self._channels, setting, prices, self._harvest_cost) or mode

    def cheapest_mode(self, mode: Mode, weight: float, queued: float) -> Mode:
        """A mode that carries the rate `queued` for less than `mode`, which is the best one at `weight`.

        Bits beyond the queue are worth nothing, so the aim is the least cost for each bit. Dinkelbach's method finds
        it, by lowering the weight to the present mode's cost. Where that is too slow for the queue, it bisects.
        """
        too_low = 0.0
        for _ in range(_CHEAPER_MODES if self._carries(mode, queued) else 0):
            cost = self._alone_worth - self._worth(mode, 0.0) + self._ms_price * self._draw_w(mode)
            trial = max(1.01 * cost / rate(1.0, mode.uplink_sinr), math.sqrt(too_low * weight), 1e-3 * weight)
            if trial > 0.98 * weight:
                break
            cheaper = self.best_mode(trial)
            if cheaper and self._carries(cheaper, queued):
                mode, weight = cheaper, trial
            else:
                too_low = trial
        return mode

    def share_out(self, mode: Mode | None, weight: float, longest_send: float) -> None:
        """Set `mode`, `send` and `harvest`."""
        battery, harvest_w, stored_w = self._battery, self.harvest_w, self._battery.slack
        wanted_w = battery.slack_at(self.harvest_price)
        if mode is not None:
            draw_w, worth = self._draw_w(mode), self._worth(mode, weight)
            break_even = (worth - self._alone_worth) / draw_w  # at a higher price the downlink alone is better
            if break_even < self.harvest_price:  # it pays to spend stored energy, but not to harvest more
                send = (stored_w - max(battery.slack_at(break_even), 0.0)) / draw_w
            else:
                kept_w = max(battery.slack_at((worth + self._harvest_cost) / (harvest_w + draw_w)), 0.0)
                send = (stored_w + self.time * harvest_w - kept_w) / (harvest_w + draw_w)
            if (send := min(send, longest_send, self.time)) > 0:
                self.mode, self.send = mode, send
                stored_w, wanted_w = stored_w - send * draw_w, max(wanted_w, 0.0)
        if harvest_w and wanted_w > stored_w:
            self.harvest = min((wanted_w - stored_w) / harvest_w, self.time - self.send)

    def keep_within(self, allowance_w: float) -> float:
        """Cut the phases and the downlink's power to the mean watts that the BS may radiate. Returns what it will."""
        busy, time, alone_w = self.harvest + self.send, self.time, power_of(self._alone_beam)
        busy_w = self.harvest * self._energy_power_w + (self.send * power_of(self.mode.beam) if self.mode else 0.0)
        if busy_w + (time - busy) * alone_w <= allowance_w:
            return busy_w + (time - busy) * alone_w
        if alone_w > allowance_w / 2:
            back_off, alone_w = allowance_w / 2 / alone_w, allowance_w / 2
            self._alone_beam, self.alone_sinr = self._alone_beam * math.sqrt(back_off), self.alone_sinr * back_off
        spare_w, extra_w = allowance_w - time * alone_w, busy_w - busy * alone_w
        scale = spare_w / extra_w if extra_w > spare_w else 1.0
        self.harvest, self.send = scale * self.harvest, scale * self.send
        return time * alone_w + scale * extra_w

    def mix(self) -> Mix:
        """The phases with data."""
        parts = [(self.send, self.mode)] if self.mode and self.send else []
        if (rest := self.time - self.harvest - self.send) > 1e-12 and self.alone_sinr:
            parts.append((rest, Mode(self._alone_beam, 0.0, 0.0, self.alone_sinr)))
        return Mix(True, parts)

    def _draw_w(self, mode: Mode) -> float:
        return mode.ms_power_w + self._link.circuit_power_w

    def _worth(self, mode: Mode, weight: float) -> float:
        """Before the MS's energy is paid for."""
        bits = rate(1.0, mode.downlink_sinr) + rate(weight, mode.uplink_sinr)
        return bits - self._bs_price * power_of(mode.beam)

    def _carries(self, mode: Mode, queued: float) -> bool:
        """Whether the block has the time to send that rate, and to harvest what the battery lacks for it."""
        code = self._link.code
        send = code.time_needed(queued, mode.uplink_sinr * code.gap)
        return (
            send <= self.time and send * self._draw_w(mode) <= self._battery.slack + (self.time - send) * self.harvest_w
        )
