"""The constants of a run, as a policy sees them."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from wplink.physics.antennas import receive_antennas
from wplink.physics.decoding import Code
from wplink.physics.fading import Fading
from wplink.physics.rectifier import Rectifier
from wplink.physics.statistics import ChannelStatistics


def _no_statistics() -> ChannelStatistics:
    return ChannelStatistics(np.zeros((0, 0), np.complex128), np.zeros((0, 0, 0), np.complex128))


@dataclass(frozen=True, slots=True)
class Link:
    """What stays the same for a whole run. Powers are in watts, energies in joules and times in seconds."""

    antennas: int
    """N, the BS's antennas."""
    tx_antennas: int
    """N_t. They are the first columns of the channel."""
    block_s: float
    """T, the length of a block."""
    power_w: float
    """The most that the data beam may carry."""
    energy_power_w: float
    """The most that the energy beam may carry."""
    bs_noise_w: float
    """Noise at each BS antenna."""
    ms_noise_w: float
    """Noise at the MS."""
    circuit_power_w: float
    """What the MS draws, beside its transmit power, while it sends data."""
    pilot_energy_j: float
    """What one round of pilots costs the MS."""
    training_period: int
    """Blocks from one round to the next."""
    capacity_j: float | None
    """The battery's capacity, or None without a battery."""
    leakage_w: float
    """The battery's leakage."""
    rectifier: Rectifier
    """Call it with the RF watts at one MS antenna (a float or an array) for the DC watts."""
    bandwidth_hz: float = 1e6
    """Channel uses per second. A rate carries this times `block_s` as many bits in a block."""
    statistics: ChannelStatistics = field(default_factory=_no_statistics, compare=False)
    """H's `mean` (M × N) and each row's `covariance` (M × N × N). Those of a trace are over all of it."""
    mean_gain: float = 1.0
    """The mean power gain of an entry of H."""
    fading: Fading | None = None
    """H in time: `fading.correlation(lags)`. On a trace it is Jakes at the given Doppler, or None without one."""
    recorded: bool = False
    """Whether the channel is a trace."""
    estimation_noise: float = 0.0
    """The variance of the pilots' noise on each entry of H."""
    mean_bs_loop_gain: float = 1.0
    """The mean power gain of each entry of H_B."""
    mean_ms_loop_gain: float = 1.0
    """The mean power gain of each entry of the MS's loop."""
    loop_correlation: float = 1.0
    """The correlation between the loops as last measured and as they are now."""
    average_power_w: float | None = None
    """The limit on the BS's mean power, if there is one. It is the policy's to keep."""
    uplink_packet_bits: int = 0
    """The size of the MS's packets, or 0 if it has none."""
    downlink_packet_bits: int = 0
    """The size of the BS's packets, or 0 if it has none."""
    queue_packets: int | None = None
    """The room in each queue, or None if there are none or they cannot overflow."""
    shared: bool = False
    """Whether `policy.share` gives each block to one mobile. A phase's `mobile` may then stay 0."""
    code: Code = field(default_factory=Code)
    """`code.carried([(share, sinr), ...])` is the rate to schedule for those phases, under the table `coding`."""
    ms_antennas: int = 2
    """M, the MS's antennas."""
    ms_tx_antennas: int = 1
    """M_t. They are the last rows of the channel."""
    weight: float = 1.0
    """How much this mobile's rate counts against the others'."""
    uplink_target: float | None = None
    """The uplink rate that this mobile's own entry of `mobiles` asks for, or None if it has no target of its own."""

    @property
    def rx_antennas(self) -> int:
        """N_r, the last columns of the channel. A single antenna both sends and receives."""
        return receive_antennas(self.antennas, self.tx_antennas)

    @property
    def ms_rx_antennas(self) -> int:
        """M_r, the first rows of the channel. A single antenna both sends and receives."""
        return receive_antennas(self.ms_antennas, self.ms_tx_antennas)

    @property
    def full_duplex(self) -> bool:
        """Whether both ends can send and receive at once, which takes two antennas at each."""
        return self.antennas > 1 and self.ms_antennas > 1
