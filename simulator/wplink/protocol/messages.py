"""What the terminals tell each other, in the order of a block. Messages travel at no cost."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from wplink.physics.decoding import Codeword
from wplink.policies.interface import Phase
from wplink.protocol.plan_check import Order

TRAINING, HARVEST, DATA, UPLINK, DOWNLINK, IDLE = range(6)  # the kinds of slot; DATA is full duplex
WITH_DATA = (DATA, UPLINK, DOWNLINK)


@dataclass(slots=True)
class Backlog:
    """A queue as a policy sees it."""

    packets: int
    bits: float
    wait_s: float  # of the oldest packet
    age_s: float  # of the information at the receiver
    carried: float | None  # the rate at which the last scheduled codeword carried packets' bits


@dataclass(slots=True)
class Report:
    """From a mobile to the BS, after training."""

    heard: bool  # it sent pilots
    battery_j: float | None
    backlog: Backlog | None


@dataclass(slots=True)
class Slot:
    """A checked phase in its place in the block. Times are shares of the block."""

    phase: Phase
    kind: int
    step: int  # its number in the frame
    start: float
    until: float

    def has_data_for(self, mobile: int) -> bool:
        """Whether that mobile sends or receives in this slot."""
        return self.kind in WITH_DATA and self.phase.mobile == mobile


@dataclass(slots=True)
class Frame:
    """From the BS to all mobiles: the slots that fill the block after training, and each mobile's rates."""

    slots: list[Slot]
    orders: Sequence[Order]
    from_plan: bool


@dataclass(slots=True)
class Feedback:
    """How a direction fared. `ack` and `sinr` are None if nothing was scheduled."""

    ack: bool | None = None
    sinr: float | None = None
    rate: float | None = None  # as scheduled; None before the first block
    sent: bool = False  # the codeword went on the air
    pending: Codeword | None = None  # what HARQ will send again
