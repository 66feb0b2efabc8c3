"""A balance that sets a price: of uplink bits, of the MS's energy, or of the BS's."""

from __future__ import annotations

import math

_STEEPNESS, _MOST_PRESSURE = 0.04, 2.0


class Account:
    """The price is `usual` when the balance fills the share `aim` of the `window`. It moves gently near there, and
    steeply toward either end. `pressure` is the logarithm of its ratio to the usual price."""

    __slots__ = ("aim", "balance", "pressure", "price", "usual", "window")

    def __init__(self, balance: float, window: float, usual: float, aim: float = 0.5) -> None:
        self.balance, self.window, self.usual, self.aim = balance, window, usual, aim
        self.pressure = self._pressure_at(balance) if window else 0.0
        self.price = usual * math.exp(self.pressure)

    def _pressure_at(self, balance: float) -> float:
        fill = balance / self.window
        pressure = (
            _STEEPNESS * (self.aim - fill) / (fill * (1 - fill)) if 0 < fill < 1 else (self.aim - fill) * math.inf
        )
        return pressure if abs(pressure) < _MOST_PRESSURE else math.copysign(_MOST_PRESSURE, pressure)

    def price_at(self, balance: float) -> float:
        return self.usual * math.exp(self._pressure_at(balance))

    def balance_at(self, price: float) -> float:
        """The inverse of `price_at`, or −inf above the highest price."""
        if not self.window:
            return 0.0
        pressure = math.log(price / self.usual + 1e-300)
        if pressure > _MOST_PRESSURE:
            return -math.inf
        bend = pressure / _STEEPNESS
        return self.window * 2 * self.aim / (1 + bend + math.sqrt((1 + bend) ** 2 - 4 * bend * self.aim))
