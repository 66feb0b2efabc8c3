"""A Lagrange multiplier that follows the slack of its constraint, as a price follows a stock."""

from __future__ import annotations

import math

MOST_LOG_RATIO = 2.0  # a price stays within e to this power of its nominal value
_STEEPNESS = 0.04


class Multiplier:
    r"""The multiplier, or price, of one long-term constraint in one block.

    With the fill f = `slack`/`window`,

    .. math:: \ln\frac{\text{price}}{\text{nominal}} = 0.04\,\frac{\text{set point} - f}{f\,(1 - f)},

    clipped to ±2. So the price is nearly constant in the middle of the window, as the dual optimum would be, and a
    barrier at either end keeps the slack inside.

    Attributes:
        slack: By how much the constraint has been overfulfilled so far: spare uplink bits, or spare energy.
        window: The range, from 0, in which the slack is to stay. With 0 the price is fixed.
        nominal: The price at the set point, in downlink bits for each unit of slack.
        set_point: The fill to aim at.
        log_ratio: The left side of the equation.
        price: The multiplier.
    """

    __slots__ = ("log_ratio", "nominal", "price", "set_point", "slack", "window")

    def __init__(self, slack: float, window: float, nominal: float, set_point: float = 0.5) -> None:
        self.slack, self.window, self.nominal, self.set_point = slack, window, nominal, set_point
        self.log_ratio = self._log_ratio_at(slack) if window else 0.0
        self.price = nominal * math.exp(self.log_ratio)

    @property
    def stuck(self) -> int:
        """1 if the price is at the top of its range, −1 if it is at the bottom, and otherwise 0."""
        return int(self.log_ratio / MOST_LOG_RATIO)

    def price_at(self, slack: float) -> float:
        """The price if the slack were that."""
        return self.nominal * math.exp(self._log_ratio_at(slack))

    def slack_at(self, price: float) -> float:
        """The inverse of `price_at`, or −inf above the highest price."""
        if not self.window:
            return 0.0
        log_ratio = math.log(price / self.nominal + 1e-300)
        if log_ratio > MOST_LOG_RATIO:
            return -math.inf
        bend = log_ratio / _STEEPNESS
        return self.window * 2 * self.set_point / (1 + bend + math.sqrt((1 + bend) ** 2 - 4 * bend * self.set_point))

    def _log_ratio_at(self, slack: float) -> float:
        fill = slack / self.window
        if not 0 < fill < 1:
            return math.copysign(MOST_LOG_RATIO, self.set_point - fill)
        log_ratio = _STEEPNESS * (self.set_point - fill) / (fill * (1 - fill))
        return min(max(log_ratio, -MOST_LOG_RATIO), MOST_LOG_RATIO)
