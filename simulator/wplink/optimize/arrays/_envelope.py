"""The flexible block for any number of antennas.

It is the concave envelope of the paper's region and of the downlink alone, as in `phased.Envelope`. For a larger MS,
each mode has its own weights at both ends. The best mode for a weight μ on the uplink gives a line of slope −μ that no
mix lies above, and the modes found so far give mixes that can be had. Modes are added until the two meet at the target.
"""

from __future__ import annotations

import math
from typing import NamedTuple, Protocol

from wplink.optimize.arrays._channels import KnownChannels
from wplink.optimize.arrays._half_duplex import half_duplex_envelope, one_way
from wplink.optimize.arrays._solvers import optimal, weighted
from wplink.optimize.common._setting import Mode, Setting, Solution
from wplink.optimize.phased import Envelope, Mix
from wplink.physics.sinr import rate

_TOLERANCE = 1e-6  # of the downlink's rate
_MOST_MODES = 30  # that one target may add


class Mixes(Protocol):
    """One block's best mixes, as `phased.Envelope` describes them."""

    sending_time: float

    def clear_snr(self) -> float:
        """The paper's b̃: the uplink's highest SNR, after the margin, when the MS sends at `supply_w`."""

    def alone(self, feasible: bool = True) -> Mix:
        """The downlink alone."""

    def for_target(self, target: float) -> Mix:
        """The highest downlink rate with that uplink rate, or else the highest uplink rate."""

    def for_weight(self, weight: float) -> Mix:
        """The highest downlink + weight × uplink."""


def envelope(channels: KnownChannels, setting: Setting, time: float, sending_time: float) -> Mixes:
    """The best blocks of harvest, full-duplex and one-way phases, or of half duplex where an end has one antenna."""
    if channels.has_papers_shape:
        return Envelope(channels.channel, channels.bs_loop, setting, time, sending_time)
    if channels.full_duplex:
        return _ArrayEnvelope(channels, setting, time, sending_time)
    return half_duplex_envelope(channels, setting, time, sending_time, all_antennas=False)


class _Point(NamedTuple):
    """A mode that has the whole block, apart from its harvest, and the rates that it then carries."""

    uplink: float
    downlink: float
    share: float
    mode: Mode


class _ArrayEnvelope:
    """The `Mixes` of an MS with more than two antennas.

    It keeps its modes and its lines, since sizing a short codeword asks for several targets that are close.
    """

    def __init__(self, channels: KnownChannels, setting: Setting, time: float, sending_time: float) -> None:
        self.channels, self.setting, self.time, self.sending_time = channels, setting, time, sending_time
        link = self._one_way = one_way(channels, setting, all_antennas=False)
        self._alone = _Point(0.0, rate(time, link.downlink_snr), time, Mode(link.beam, 0.0, 0.0, link.downlink_snr))
        self._points = [self._alone]
        self._lines: list[tuple[float, float]] = []  # weights, each with the highest weighted sum

    def clear_snr(self) -> float:
        return self.setting.supply_w * self._one_way.uplink_gain

    def alone(self, feasible: bool = True) -> Mix:
        return Mix(feasible, [(self.time, self._alone.mode)])

    def for_weight(self, weight: float) -> Mix:
        best = self._best_at(weight) if self.sending_time else self._alone
        return Mix(True, [(best.share, best.mode)])

    def for_target(self, target: float) -> Mix:
        if target <= 0 or self.sending_time == 0:
            return self.alone(target <= 0)
        if (chord := self._chord(target)) and self._is_best(chord[0], target):
            return chord[0]
        solution = optimal(self.channels, self.setting._replace(target=target / self.sending_time))
        single = self._point(solution)
        best = Mix(solution.feasible, [(single.share, single.mode)])
        if not solution.feasible:
            return best

        weight = self._slope_at(single)
        for _ in range(_MOST_MODES):
            self._best_at(weight)
            chord = self._chord(target)
            if chord and chord[0].downlink_rate > best.downlink_rate:
                best = chord[0]
            if self._is_best(best, target):
                break
            # Without a mode beyond the target there is no chord, and the uplink needs more weight.
            last, weight = weight, chord[1] if chord else 2 * weight
            if weight == last:
                break
        return best

    def _is_best(self, mix: Mix, target: float) -> bool:
        bound = min((height - weight * target for weight, height in self._lines), default=math.inf)
        return bound <= mix.downlink_rate + _TOLERANCE * self._alone.downlink

    def _best_at(self, weight: float) -> _Point:
        self._points.append(self._point(weighted(self.channels, self.setting, weight)))
        best = max(self._points, key=lambda point: point.downlink + weight * point.uplink)
        self._lines.append((weight, best.downlink + weight * best.uplink))
        return best

    def _chord(self, target: float) -> tuple[Mix, float] | None:
        """The best mix of a mode on either side of the target, and the weight at which the two are worth the same."""
        best = None
        for left in self._points:
            for right in self._points:
                if left.uplink < target < right.uplink:
                    weight = (left.downlink - right.downlink) / (right.uplink - left.uplink)
                    height = left.downlink - weight * (target - left.uplink)
                    if best is None or height > best[0]:
                        best = height, weight, left, right
        if best is None:
            return None
        _, weight, left, right = best
        part = (target - left.uplink) / (right.uplink - left.uplink)
        return Mix(True, [(part * right.share, right.mode), ((1 - part) * left.share, left.mode)]), max(weight, 0.0)

    def _point(self, solution: Solution) -> _Point:
        channels, setting = self.channels, self.setting
        if solution.ratio == 0:
            return self._alone
        power_w, share = solution.ratio * setting.supply_w, self.sending_time / (1 + solution.ratio)
        uplink_sinr = channels.uplink_sinr(setting, solution.beam, solution.ms_beam, power_w)
        mode = Mode(solution.beam, power_w, uplink_sinr, solution.sinr, solution.ms_beam)
        return _Point(rate(share, uplink_sinr), rate(share, solution.sinr), share, mode)

    def _slope_at(self, point: _Point) -> float:
        """The downlink bits that one more uplink bit costs, if the MS raises its power and the beams stay."""
        mode, step = point.mode, 1e-6
        power_w = mode.ms_power_w * (1 + step)
        share = self.sending_time / (1 + power_w / self.setting.supply_w)
        sinr = self.channels.downlink_sinr(self.setting, mode.beam, mode.ms_beam, power_w)
        gained = rate(share, mode.uplink_sinr * (1 + step)) - point.uplink
        return min(max((point.downlink - rate(share, sinr)) / max(gained, 1e-300), 1e-9), 1e6)
