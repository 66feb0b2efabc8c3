"""What a policy is given and what it returns. Built-in policies and users' own share this interface."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from wplink._arrays import Complex
from wplink.physics.rectifier import Rectifier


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
    """δ of this block, already spent. α may be at most 1 − δ."""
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


@dataclass(slots=True)
class Plan:
    """What both ends do for the rest of the block. Beams carry their power: the squared norm is in watts."""

    alpha: float = 0.0
    """The share of the block spent harvesting."""
    energy_beam: Any = None
    """N weights, or None for silence."""
    data_beam: Any = None
    """N_t weights, or None for silence. N weights use the whole array, which full duplex cannot."""
    ms_power_w: float = 0.0
    """With a battery, the MS sends at this or at what it can afford. With none, any value above 0 makes it spend
    the block's harvest."""
    uplink_rate: float = 0.0
    """The scheduled uplink rate, averaged over the whole block."""
    downlink_rate: float = 0.0
    """The scheduled downlink rate, likewise."""
    feasible: bool = True
    """For the log: whether the uplink target was in reach."""
    expected_downlink_rate: float | None = None
    """For the log. None means `downlink_rate`."""
    expected_uplink_outage: float = 0.0
    """For the log."""
    isotropic: bool = False
    """Each antenna sends an independent energy signal, with the power of its weight."""
    half_duplex: bool = False
    """Each end sends for half of the data phase, so there is no loop interference."""
    ms_combining: bool = False
    """The MS uses both antennas in both directions. It needs a data beam of N weights."""
    spend_all: bool = True
    """If false, a half-duplex MS with no battery sends at the full-duplex power, and so uses half its harvest."""


Policy = Callable[[Knowledge], Plan]
