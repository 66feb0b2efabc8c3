"""Blocks of several phases, for a known channel: the best one for a target, and the best at long-term prices."""

from wplink.optimize.phased._dual import least_dual
from wplink.optimize.phased._envelope import Envelope
from wplink.optimize.phased._mix import Mix

__all__ = ["Envelope", "Mix", "least_dual"]
