"""The paper's block for a channel that is known only in distribution."""

from wplink.optimize.uncertain._fading import FadingLink
from wplink.optimize.uncertain._relaxed import relaxed_design
from wplink.optimize.uncertain._sampled import Supply, least_power
from wplink.optimize.uncertain._scheduling import rician_threshold, sampled_threshold

__all__ = ["FadingLink", "Supply", "least_power", "relaxed_design", "rician_threshold", "sampled_threshold"]
