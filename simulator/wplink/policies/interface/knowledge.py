"""What a policy is given."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from wplink._arrays import Complex, frozen
from wplink.physics.antennas import MS_ANTENNAS
from wplink.physics.decoding import Code, Codeword
from wplink.physics.fading import Fading
from wplink.physics.rectifier import Rectifier
from wplink.physics.statistics import ChannelStatistics


def _no_statistics() -> ChannelStatistics:
    return ChannelStatistics(np.zeros((0, 0), np.complex128), np.zeros((0, 0, 0), np.complex128))


@dataclass(frozen=True, slots=True)
class Link:
    """What stays the same for a whole run."""

    antennas: int
    """N, the BS's antennas."""
    tx_antennas: int
    """N_t. They are the first columns of the channel."""
    block_s: float
    """T."""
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
    """H's `mean` (2 × N) and each row's `covariance` (2 × N × N). Those of a trace are over all of it."""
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
    """The same for the MS's loop."""
    loop_correlation: float = 1.0
    """Between the loops as last measured and as they are."""
    average_power_w: float | None = None
    """The limit on the BS's mean power, if there is one. It is the policy's to keep."""
    uplink_packet_bits: int = 0
    """The size of the MS's packets, or 0 if it has none."""
    downlink_packet_bits: int = 0
    """The same for the BS."""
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
        return max(self.antennas - self.tx_antennas, 1)

    @property
    def ms_rx_antennas(self) -> int:
        """M_r, the first rows of the channel. A single antenna both sends and receives."""
        return max(self.ms_antennas - self.ms_tx_antennas, 1)

    @property
    def full_duplex(self) -> bool:
        """Whether both ends can send and receive at once, which takes two antennas at each."""
        return self.antennas > 1 and self.ms_antennas > 1


@dataclass(slots=True)
class Knowledge:
    """What the BS knows when it plans a block. Its arrays are read-only."""

    link: Link
    """The constants of the run."""
    block: int
    """The block's number, from 0."""
    channel: Complex
    """The newest estimate of H, 2 × N. Row 0 is the MS's receive antenna: it hears `channel[0, :N_t] @ beam`."""
    csi_age: int
    """That estimate's age in blocks."""
    past_estimates: Sequence[tuple[int, Complex]]
    """Up to 16 pairs of a block's number and its estimate, newest last. Valid during this call only."""
    bs_loop: Complex
    """H_B as last measured, N_r × N_t."""
    ms_loop_gain: float
    """The MS's loop power gain, as last measured."""
    training_fraction: float
    """δ of this block, already spent. The phases may take 1 − δ."""
    pilots_missed: bool
    """The battery could not pay for the latest round of pilots."""
    battery_j: float | None
    """The charge after training, or None without a battery."""
    uplink_backlog: int | None
    """Packets queued at the MS, or None without traffic."""
    downlink_backlog: int | None
    """Packets queued at the BS, or None without traffic."""
    uplink_ack: bool | None
    """Whether the last block's uplink got through, or None if none was scheduled."""
    downlink_ack: bool | None
    """The same for the downlink."""
    rng: np.random.Generator
    """The policy's own random stream."""
    uplink_sinr: float | None = None
    """The SINR that the last block's uplink had, or None if none was scheduled."""
    downlink_sinr: float | None = None
    """The same for the downlink."""
    uplink_codeword: Codeword | None = None
    """The codeword that HARQ will send again, with its `rate`, or None."""
    downlink_codeword: Codeword | None = None
    """The same for the downlink."""
    uplink_queued_bits: float | None = None
    """Bits that the MS has yet to get through, or None without traffic."""
    uplink_wait_s: float | None = None
    """How long its oldest packet has waited: 0 if there is none, and None without traffic."""
    uplink_age_s: float | None = None
    """The age of the information that the BS has from it, or None without traffic."""
    downlink_queued_bits: float | None = None
    """The same for the downlink."""
    downlink_wait_s: float | None = None
    """The same for the downlink."""
    downlink_age_s: float | None = None
    """The same for the downlink."""
    mobile: int = 0
    """The number of the mobile that all this is about."""
    group: Sequence[Knowledge] = ()
    """For a policy that plans for several mobiles at once, the knowledge of each. The other fields are the first's."""
    _given: tuple[Complex, Complex] | None = field(default=None, repr=False, compare=False)  # the engine's own arrays

    @property
    def mobiles(self) -> Sequence[Knowledge]:
        """The knowledge of every mobile that the policy plans for: the group, or just this one."""
        return self.group or (self,)

    @property
    def uplink_round(self) -> int:
        """The HARQ round that an uplink in this block would be: 1 for a new codeword."""
        return 1 if self.uplink_codeword is None else self.uplink_codeword.round

    @property
    def downlink_round(self) -> int:
        """The same for the downlink."""
        return 1 if self.downlink_codeword is None else self.downlink_codeword.round

    @property
    def uplink_missing_rate(self) -> float:
        """The rate by which that codeword's rounds so far fall short, or 0."""
        return 0.0 if self.uplink_codeword is None else self.link.code.missing(self.uplink_codeword)

    @property
    def downlink_missing_rate(self) -> float:
        """The same for the downlink."""
        return 0.0 if self.downlink_codeword is None else self.link.code.missing(self.downlink_codeword)


def usable(knowledge: Knowledge) -> Knowledge:
    """With its channels as the kernels take them. Those check nothing, and a user may have put in anything."""
    given, gain = knowledge._given, knowledge.ms_loop_gain
    if given and knowledge.channel is given[0] and knowledge.bs_loop is given[1] and type(gain) is float:
        return knowledge
    link, channel, bs_loop = knowledge.link, frozen(knowledge.channel), frozen(knowledge.bs_loop)
    shapes = (MS_ANTENNAS, link.antennas), (link.antennas - link.tx_antennas, link.tx_antennas)
    for name, matrix, shape in ("channel", channel, shapes[0]), ("bs_loop", bs_loop, shapes[1]):
        if matrix.shape != shape or not np.isfinite(matrix).all():
            raise ValueError(f"{name} must be {shape[0]} × {shape[1]} finite numbers; it has the shape {matrix.shape}")
    return replace(knowledge, channel=channel, bs_loop=bs_loop, ms_loop_gain=float(gain), _given=(channel, bs_loop))
