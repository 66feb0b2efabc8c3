"""The flexible block: the concave envelope of the paper's region and of the downlink alone.

A mode that harvests for itself is a point (uplink, downlink) of the paper's region, and sharing the time between
two modes gives the chord between their points. A chord across the target sets a price on an uplink bit and on a
joule. The best mode at those prices replaces one end, until none lies above the chord: the simplex method, with
its columns generated on the way.
"""

from __future__ import annotations

import numpy as np

from wplink._arrays import COMPLEX, Complex
from wplink._jit import internal, kernel
from wplink.optimize.common._beams import matched_beam
from wplink.optimize.common._setting import Mode, Setting, Solution
from wplink.optimize.common._time_split import peak_ratio
from wplink.optimize.full_csi._full_duplex import clear_snr, optimal, with_beam, with_ratio
from wplink.optimize.full_csi._ms_power import Candidate, beam_at, best_power, with_power, with_prices
from wplink.optimize.full_csi._priced import weighted
from wplink.optimize.full_csi._priced_search import (
    Levels,
    best_candidate,
    fill_beam,
    frontier_of,
    lagrangian_of,
    row_of,
)
from wplink.optimize.phased._mix import Mix
from wplink.physics.sinr import leak, rate, uplink_gain


class Envelope:
    """One block's best mixes. Shares and rates are of the real block; the setting's own target is not used.

    The paper's problem has `sending_time`: a mode of ratio x gets that over 1 + x. The downlink alone has `time`,
    which is longer where a silent MS saves its circuit's power.
    """

    __slots__ = ("_last", "_tangent", "bs_loop", "channel", "sending_time", "setting", "time")

    def __init__(self, channel: Complex, bs_loop: Complex, setting: Setting, time: float, sending_time: float) -> None:
        self.channel, self.bs_loop, self.setting = channel, bs_loop, setting
        self.time, self.sending_time = time, sending_time
        # Sizing a short codeword asks for several targets that are close, so two earlier answers are kept.
        self._tangent: tuple[Mode, Mode] | None = None  # the chord from the downlink alone, for all targets on it
        self._last: tuple[float, Complex] | None = None  # a target that one mode serves best, and its beam

    def clear_snr(self) -> float:
        """The paper's b̃, from which the highest uplink rate follows."""
        setting = self.setting
        return clear_snr(self.channel, self.bs_loop.shape[1], setting.supply_w, setting.bs_noise_w, setting.margin)

    def alone(self, feasible: bool = True) -> Mix:
        """MRT, with the MS silent."""
        beam = matched_beam(self.channel, self.bs_loop.shape[1], self.setting.power_w)
        sinr = with_ratio(self.channel, beam, self.setting, True, 0.0).sinr
        return Mix(feasible, [(self.time, Mode(beam, 0.0, 0.0, sinr))])

    def for_target(self, target: float) -> Mix:
        """The highest downlink rate with that uplink rate, or else the highest uplink rate."""
        if target <= 0 or self.sending_time == 0:
            return self.alone(target <= 0)
        if self._tangent and (mix := self._chord(*self._tangent, target)):
            return mix
        scale = 1 / self.sending_time
        if self._last and abs(target / self._last[0] - 1) < 0.01:  # the old beam is nearly as good as a new one
            solution = with_beam(
                self.channel, self.bs_loop, self._last[1], self.setting._replace(target=target * scale)
            )
            if solution.feasible:
                return self._single(solution)
        first, second = np.empty(self.bs_loop.shape[1], COMPLEX), np.empty(self.bs_loop.shape[1], COMPLEX)
        ends = _chord_across(
            self.channel, self.bs_loop, self.setting[:], target * scale, self.time * scale, first, second
        )
        left, right = Mode(first, *ends[0]), Mode(second, *ends[1])
        mix = self._chord(left, right, target)
        if mix and left.ms_power_w == 0 and mix.parts[1][0] > 1e-3:
            self._tangent = left, right
            return mix
        # Where the paper's region is convex, the chord only closes in on it.
        single = self._single(optimal(self.channel, self.bs_loop, self.setting._replace(target=target * scale)))
        if mix and mix.downlink_rate > single.downlink_rate * (1 + 1e-12):
            return mix
        self._last = target, single.parts[0][1].beam
        return single

    def for_weight(self, weight: float) -> Mix:
        """The highest downlink + weight × uplink, which one mode reaches."""
        alone = self.alone()
        if self.sending_time == 0:
            return alone
        mix = self._single(weighted(self.channel, self.bs_loop, self.setting, weight))
        return mix if mix.downlink_rate + weight * mix.uplink_rate > alone.downlink_rate else alone

    def _single(self, solution: Solution) -> Mix:
        setting, power_w = self.setting, solution.ratio * self.setting.supply_w
        uplink = self.channel[1, len(solution.beam) :]
        gain = uplink_gain(uplink, leak(self.bs_loop, solution.beam), setting.bs_noise_w)
        mode = Mode(solution.beam, power_w, min(power_w * gain / setting.margin, setting.max_sinr), solution.sinr)
        return Mix(solution.feasible, [(self._share(mode), mode)])

    def _share(self, mode: Mode) -> float:
        return self.sending_time / (1 + mode.ms_power_w / self.setting.supply_w) if mode.ms_power_w else self.time

    def _chord(self, left: Mode, right: Mode, target: float) -> Mix | None:
        """The mix of two modes that meets the target, if that lies between their uplink rates."""
        first, second = self._share(left), self._share(right)
        low, high = rate(first, left.uplink_sinr), rate(second, right.uplink_sinr)
        if not low < target < high:
            return None
        part = (target - low) / (high - low)
        return Mix(True, [(second * part, right), (first * (1 - part), left)])


@internal(inline=True)
def _point(candidate: Candidate, supply_w: float, alone_time: float) -> tuple[float, float]:
    """The uplink and downlink rates of a block that has only this mode and its harvest."""
    share = 1 / (1 + candidate.ms_power_w / supply_w) if candidate.ms_power_w else alone_time
    return share * candidate.uplink, share * candidate.downlink


@kernel
def _chord_across(
    channel: Complex,
    bs_loop: Complex,
    fields: tuple[float, ...],
    target: float,
    alone_time: float,
    left_beam: Complex,
    right_beam: Complex,
) -> tuple[Levels, Levels]:
    """Fill in the beams at the ends of the highest chord over `target`, and return the rest of those two modes.

    Here a mode in which the MS sends has the time 1, harvest included, and the downlink alone has `alone_time`.
    """
    setting = Setting(*fields)
    supply_w = setting.supply_w
    lagrangian = lagrangian_of(channel, bs_loop.shape[1], setting, 0.0, 0.0)
    frontier = frontier_of(channel, bs_loop, setting.power_w, setting.bs_noise_w)

    # The first chord runs from the downlink alone to zero forcing at the uplink's peak rate.
    peak_w = min(peak_ratio(supply_w * lagrangian.clear_gain) * supply_w, setting.max_sinr / lagrangian.clear_gain)
    left = alone = with_power(lagrangian, beam_at(frontier.end, 1.0, 0.0, 0.0), 0.0)
    right = latest = with_power(lagrangian, row_of(frontier.table, np.intp(0)), peak_w)
    searched = -1.0  # the weight at which all beams were last tried
    for _ in range(400):
        left_uplink, left_downlink = _point(left, supply_w, alone_time)
        right_uplink, right_downlink = _point(right, supply_w, alone_time)
        weight = (left_downlink - right_downlink) / (right_uplink - left_uplink)
        value = left_downlink + weight * left_uplink  # the weighted sum, which is the same all along the chord
        if not (left_uplink < target < right_uplink and value > 0):
            break
        if left.ms_power_w and value < alone_time * alone.downlink:
            left = alone
            continue
        # A new power for the latest beam is much cheaper to find than a new beam.
        lagrangian = with_prices(lagrangian, weight, value / supply_w)
        enough = value * (1 + (1e-7 if left.ms_power_w else 1e-10))
        latest = best_power(lagrangian, latest)
        if not latest.value > enough and (left.ms_power_w or abs(weight - searched) > 1e-5 * weight):
            latest, searched = best_candidate(lagrangian, frontier, value), weight
        if not latest.value > enough:
            break
        if _point(latest, supply_w, alone_time)[0] > target:
            right = latest
        else:
            left = latest
    left_levels = fill_beam(channel, bs_loop, setting, frontier, left, left_beam)
    return left_levels, fill_beam(channel, bs_loop, setting, frontier, right, right_beam)
