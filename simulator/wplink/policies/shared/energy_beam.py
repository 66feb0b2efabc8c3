"""Energy beams for a channel that is known only in distribution."""

from __future__ import annotations

from typing import NamedTuple

from wplink._arrays import Complex
from wplink.optimize.common import eigenbeam, isotropic_beam
from wplink.physics.harvest import mean_harvest
from wplink.physics.statistics import ChannelStatistics
from wplink.physics.streams import Stream
from wplink.policies.interface import Link


class EnergyBeam(NamedTuple):
    """The weights (N), the mean DC watts that the MS harvests, and whether each antenna's signal is independent."""

    beam: Complex
    harvest_w: float
    isotropic: bool


def blind_beam(link: Link, statistics: ChannelStatistics, isotropic: bool) -> EnergyBeam:
    """The `isotropic` beam, or else the top eigenvector of the channel's second moment."""
    power_w = link.energy_power_w
    beam = isotropic_beam(link.antennas, power_w) if isotropic else eigenbeam(statistics, power_w)
    rng = Stream(0)["mean harvest"].generator()  # fixed, as the mean is a constant of the link
    return EnergyBeam(beam, mean_harvest(link.rectifier, statistics, beam, isotropic, rng, 2**16), isotropic)
