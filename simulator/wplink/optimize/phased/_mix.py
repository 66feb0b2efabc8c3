"""The data phases of a block, in no particular order of time."""

from __future__ import annotations

from typing import NamedTuple

from wplink.optimize.common._setting import Mode
from wplink.physics.decoding import Piece
from wplink.physics.sinr import rate


class Mix(NamedTuple):
    """Modes with their shares of the block. In a mode with no downlink SINR, the BS is silent."""

    feasible: bool
    parts: list[tuple[float, Mode]]

    def uplink(self, gap: float) -> list[Piece]:
        """The share and the SINR of each part of the uplink's codeword.

        The solvers count a code's `gap` (linear) as a margin, so it is multiplied back in here.
        """
        return [(share, mode.uplink_sinr * gap) for share, mode in self.parts if mode.ms_power_w]

    def downlink(self, gap: float) -> list[Piece]:
        """The same for the downlink."""
        return [(share, mode.downlink_sinr * gap) for share, mode in self.parts if mode.downlink_sinr]

    @property
    def uplink_rate(self) -> float:
        """Σ share·log2(1 + SINR), in bits per channel use."""
        return sum([rate(share, mode.uplink_sinr) for share, mode in self.parts])

    @property
    def downlink_rate(self) -> float:
        """The same for the downlink."""
        return sum([rate(share, mode.downlink_sinr) for share, mode in self.parts])

    def drawn_w(self, circuit_w: float) -> float:
        """The watts that the MS draws, as a mean over the block. It draws `circuit_w` more while it sends."""
        total_w = 0.0
        for share, mode in self.parts:
            if mode.ms_power_w:
                total_w += share * (mode.ms_power_w + circuit_w)
        return total_w

    def with_downlink(self, downlink_rate: float) -> Mix:
        """The same mix, but the BS falls silent once it has carried that rate.

        It uses the last modes first, as they suit the downlink best.
        """
        parts: list[tuple[float, Mode]] = []
        for share, mode in reversed(self.parts):
            mode_rate = rate(1.0, mode.downlink_sinr)
            used = min(share, downlink_rate / mode_rate) if mode_rate else 0.0
            downlink_rate = 0.0 if used < share and mode_rate else max(downlink_rate - used * mode_rate, 0.0)
            if used < share and mode.ms_power_w:
                parts.append((share - used, mode._replace(downlink_sinr=0.0)))
            if used:
                parts.append((used, mode))
        return Mix(self.feasible, parts[::-1])
