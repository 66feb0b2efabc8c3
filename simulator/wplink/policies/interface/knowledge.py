"""What a policy is given in each block."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, fields
from operator import attrgetter
from typing import Any

import numpy as np

from wplink._arrays import Complex, frozen
from wplink.physics.decoding import Codeword
from wplink.physics.elementwise import sqrt
from wplink.physics.evaluator import Channels
from wplink.physics.loops import with_default_loop
from wplink.physics.statistics import Belief
from wplink.policies.interface.link import Link


@dataclass(slots=True)
class Knowledge:
    """What the BS knows when it plans a block. Its arrays are read-only, and rates are in bits per channel use.

    A policy that `broadcasts` may be given a stack of K blocks instead. The channels then have a leading axis of K,
    `block`, `csi_age` and `ms_loop_gain` have K entries, as has `training_fraction` if it varies, and there is no
    feedback.
    """

    link: Link
    """The constants of the run."""
    block: int
    """The block's number, from 0."""
    channel: Complex
    """The newest estimate of H, M × N. The first rows are the MS's receive antennas: row i hears
    `channel[i, :N_t] @ beam`."""
    csi_age: int
    """That estimate's age in blocks."""
    past_estimates: Sequence[tuple[int, Complex]]
    """Up to 16 pairs of a block's number and its estimate, newest last. Valid during this call only."""
    bs_loop: Complex
    """H_B as last measured, N_r × N_t."""
    ms_loop_gain: float
    """The MS's loop power gain, as last measured. Where the loop is a matrix, it is the mean over its entries."""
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
    ms_loop: Complex | None = None
    """The MS's loop G as last measured, M_r × M_t. None where it is 1 × 1, since `ms_loop_gain` then says all."""
    uplink_margin: float = 1.0
    """Plan the uplink for an SINR this many times lower. Wrappers set it, and `Schedule.predicted` obeys it."""
    downlink_margin: float = 1.0
    """The same for the downlink."""
    belief: Belief | None = None
    """Under `predict` or `robust`, the distribution of H: its `mean` (M × N), each row's `covariance` (M × N × N),
    and `draw(n)`. Otherwise None."""
    uplink_scheduled_rate: float | None = None
    """The uplink rate that the last block really scheduled, after any wrapper. None before the first block."""
    downlink_scheduled_rate: float | None = None
    """The same for the downlink."""
    uplink_delivered: float | None = None
    """The rate that the last block delivered: its goodput or, with traffic, the part of it that held packets' bits."""
    downlink_delivered: float | None = None
    """The same for the downlink."""
    # Gives an N × N loop for the couplings that `bs_loop` lacks. They are drawn only if somebody asks.
    _whole_loop: Callable[[], Complex] | None = field(default=None, repr=False, compare=False)
    # The channel, the two loops and the loop gain that need no check, since the engine or `usable` made them.
    _checked: tuple[Any, Any, Any, Any] | None = field(default=None, repr=False, compare=False)

    def changed(self, **changes: Any) -> Knowledge:
        """A copy with these fields changed. It is `dataclasses.replace`, several times faster."""
        copy = Knowledge(*_all_fields(self))
        for name, value in changes.items():
            setattr(copy, name, value)
        return copy

    @property
    def whole_bs_loop(self) -> Complex:
        """The BS's whole loop as last measured: symmetric, N × N, with `bs_loop` at [N_t:, :N_t]."""
        if self._whole_loop is None:
            raise ValueError("this knowledge has only bs_loop, so the BS's transmit antennas cannot be chosen")
        return with_default_loop(self._whole_loop(), self.bs_loop)

    def channels(self, whole_loop: bool = False) -> Channels:
        """The known channels, for the evaluator. Phases that choose their `transmit` antennas need the `whole_loop`."""
        known = usable(self)
        ms_loop = known.ms_loop
        if ms_loop is None:
            ms_loop = np.asarray(sqrt(known.ms_loop_gain), np.complex128)[..., None, None]
        return Channels(known.channel, known.whole_bs_loop if whole_loop else known.bs_loop, ms_loop)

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


_all_fields = attrgetter(*(each.name for each in fields(Knowledge)))


def usable(knowledge: Knowledge) -> Knowledge:
    """The knowledge with its channels as the kernels take them. Those check nothing, and a user may put in anything."""
    checked = knowledge._checked
    if (
        checked is not None
        and knowledge.channel is checked[0]
        and knowledge.bs_loop is checked[1]
        and knowledge.ms_loop is checked[2]
        and knowledge.ms_loop_gain is checked[3]
    ):
        return knowledge
    link, stack = knowledge.link, np.shape(knowledge.block)
    channel = _matrix("channel", knowledge.channel, (*stack, link.ms_antennas, link.antennas))
    bs_loop = _matrix("bs_loop", knowledge.bs_loop, (*stack, link.rx_antennas, link.tx_antennas))
    ms_loop, gain = knowledge.ms_loop, knowledge.ms_loop_gain if stack else float(knowledge.ms_loop_gain)
    if ms_loop is not None or link.ms_antennas > 2:
        ms_loop = _matrix("ms_loop", ms_loop, (*stack, link.ms_rx_antennas, link.ms_tx_antennas))
    return knowledge.changed(
        channel=channel, bs_loop=bs_loop, ms_loop=ms_loop, ms_loop_gain=gain, _checked=(channel, bs_loop, ms_loop, gain)
    )


def _matrix(name: str, values: Any, shape: tuple[int, ...]) -> Complex:
    matrix = frozen(values)
    if matrix.shape != shape or not np.isfinite(matrix).all():
        size = " × ".join(map(str, shape))
        raise ValueError(f"{name} must be {size} finite numbers; it has the shape {matrix.shape}")
    return matrix
