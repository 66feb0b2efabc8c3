"""How an array is split between sending and receiving."""

from __future__ import annotations


def receive_antennas(antennas: int, tx_antennas: int) -> int:
    """The number of antennas that receive: all that do not send. A single antenna does both, though not at once.

    >>> receive_antennas(6, 4), receive_antennas(1, 1)
    (2, 1)
    """
    return max(antennas - tx_antennas, 1)
