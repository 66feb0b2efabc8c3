"""The batch path: many blocks in one call of the policy, where no block depends on the outcome of an earlier one.

It is no second model. The policy, its check, the channels, the evaluator and the rows of the log are those of the SimPy
processes, with a leading axis of blocks on every value. Only the walk through simulated time is left out.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from wplink._arrays import Complex, frozen
from wplink.physics.elementwise import Values, where
from wplink.physics.evaluator import Channels
from wplink.physics.loops import with_default_loop
from wplink.physics.outcome import carry_out
from wplink.physics.timeline import Timeline
from wplink.policies.interface import Knowledge
from wplink.policies.interface.schedule import selects_antennas
from wplink.protocol.contact import OnDemand, contact_row
from wplink.protocol.harq import decoder_row
from wplink.protocol.log import Columns, Table
from wplink.protocol.path import Transmission, channel_row, path_row
from wplink.protocol.plan_check import checked
from wplink.protocol.simulation import Simulation
from wplink.protocol.value_check import PlanError

# More than any MS has antennas, and an odd size for a BS, so that a policy which mixes up its axes is found out.
_TRIAL_BLOCKS = 19


@dataclass
class BatchSimulation(Simulation):
    """One mobile with no battery, queues or HARQ, under a policy that `broadcasts`."""

    _tried: bool = False

    @property
    def longest_stride(self) -> int:
        """Stacks of small channels should fit the processor's cache, and those of large ones the memory."""
        link = self.air.link
        entries = link.antennas * link.ms_antennas + link.rx_antennas * link.tx_antennas
        return 1 << min(14, max((2**21 // entries).bit_length() - 1, 0))

    def advance(self, count: int) -> tuple[dict[str, Columns], PlanError | None]:
        """As in `Simulation`. If the policy fails, the blocks are walked one by one, to find the one at fault."""
        try:
            if not self._tried:
                self._compare_with_the_walk()
            return {"blocks": self._stack(count)}, None
        except PlanError as error:
            logs, failure = super().advance(count)
            hint = "the policy has broadcasts = True and works block by block, but on a stack of blocks"
            return logs, failure or PlanError(f"{hint} {error}")

    def _compare_with_the_walk(self) -> None:
        """A forgotten `axis=` gives wrong numbers and no error. So a few blocks are tried both ways, and undone."""
        start = self.save()
        walked, failure = super().advance(_TRIAL_BLOCKS)
        self.restore(start)
        if failure is None:
            try:
                stacked = self._stack(_TRIAL_BLOCKS)
            finally:
                self.restore(start)
            for name, column in walked["blocks"].items():
                rounding = 1e-6 * np.nan_to_num(np.abs(column).max())
                if not np.allclose(stacked.get(name, np.inf), column, atol=rounding, equal_nan=True):
                    raise PlanError(
                        f"it gives another {name}. Every sum and norm needs its axis, and all random numbers must be "
                        "drawn in one call, with the blocks as the first axis"
                    )
        self._tried = True

    def _stack(self, count: int) -> Columns:
        """Plan, carry out and log the next `count` blocks."""
        (path,), (contact,), (mobile,) = self.air.paths, self.bs.contacts, self.mobiles
        blocks, link, truth = range(self.block, self.block + count), path.link, path.timelines
        channel, bs_loop, ms_loop = (_during(blocks, line) for line in (truth.channel, truth.bs_loop, truth.ms_loop))
        channels = Channels(channel, bs_loop, ms_loop)
        knowledge = self._knowledge(blocks, channels)

        plan = self.bs.plan(knowledge)
        schedule = checked(plan, knowledge, count)
        phases, (order,) = schedule.phases, schedule.orders
        if selects_antennas(phases):
            channels = channels._replace(bs_loop=with_default_loop(_during(blocks, truth.whole_bs_loop), bs_loop))
        outcome = carry_out(phases, channels, link)

        code, luck = link.code, 0j if truth.luck is None else _during(blocks, truth.luck)
        uplink_decoded = (order.uplink_rate > 0) & code.decodes(outcome.uplink, order.uplink_rate, luck.real)
        downlink_decoded = (order.downlink_rate > 0) & code.decodes(outcome.downlink, order.downlink_rate, luck.imag)
        rescuable = (order.uplink_rate > 0) & code.decodes(outcome.planned_uplink, order.uplink_rate, luck.real)

        pilots_j = (knowledge.training_fraction > 0) * link.pilot_energy_j
        sent = [Transmission(phase, response) for phase, response in zip(phases, outcome.responses, strict=True)]
        rows: list[tuple[Table | None, tuple[Any, ...]]] = [
            (path.log, path_row(outcome, energy_outage=where(uplink_decoded, False, rescuable))),
            (path.uplink.log, decoder_row(code, outcome.uplink, order.uplink_rate, uplink_decoded)),
            (path.downlink.log, decoder_row(code, outcome.downlink, order.downlink_rate, downlink_decoded)),
            (contact.log, contact_row(order, knowledge.csi_age)),
            (mobile.log, (pilots_j, outcome.harvested_j, outcome.transmit_j)),
            *zip(self.air.log.tables, self.air.log.rows(sent, bs_loop), strict=True),
        ]
        if path.channel_log is not None:
            rows += [(path.channel_log, channel_row(channels, phases)), (contact.estimate_log, (knowledge.channel,))]
        entries = [entry for table, row in rows if table is not None for entry in zip(table.names, row, strict=True)]
        for name, value in self.bs.policy_log.named({} if plan.log is None else plan.log):
            entries.append((f"policy_{name}", _logged(name, value, count)))
        self.block = blocks.stop
        contact.csi.assume_all_heard(self.block)
        return {name: value if np.ndim(value) else np.broadcast_to(value, count) for name, value in entries}

    def _knowledge(self, blocks: range, truth: Channels) -> Knowledge:
        """What the BS knows in these blocks. With no battery to run out, every round of pilots is heard."""
        contact, numbers = self.bs.contacts[0], np.arange(blocks.start, blocks.stop)
        csi, training = contact.csi, contact.csi.training
        delta, trained = training.fraction, numbers - training.delay
        if training.period > 1:
            delta, trained = delta * (numbers % training.period == 0), trained // training.period * training.period
        estimate, bs_loop, ms_loop = truth
        rounds = range(int(trained[0]), int(trained[-1]) + 1, training.period)
        if training.period > 1:
            estimate = frozen(np.array([csi.estimates[each] for each in rounds])[(trained - rounds[0]) // rounds.step])
        elif training.delay or csi.estimates is not csi.truth.channel:
            estimate = _during(rounds, csi.estimates)
        measured = range(blocks.start - training.loop_delay, blocks.stop - training.loop_delay)
        if training.loop_delay:
            bs_loop, ms_loop = _during(measured, csi.truth.bs_loop), _during(measured, csi.truth.ms_loop)
        known = contact.channel_knowledge(numbers, delta, estimate, numbers - trained, bs_loop, ms_loop)
        known._whole_loop = OnDemand(_during, measured, csi.truth.whole_bs_loop)
        return known


def _during(blocks: range, timeline: Timeline) -> Complex:
    values = timeline.window(blocks.start, blocks.stop)
    values.flags.writeable = False
    return values


def _logged(name: str, value: Values, count: int) -> Values:
    values = np.asarray(value)
    if values.dtype.kind not in "biuf" or values.shape not in ((), (count,)):
        raise PlanError(f"log[{name!r}] is not a real number for each block")
    return values.astype(float)
