"""The log of what the BS radiated."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from wplink._arrays import Complex
from wplink.physics.elementwise import Values
from wplink.physics.evaluator import sends
from wplink.policies.interface import Link, Phase
from wplink.protocol.log import ArrayTable, Table
from wplink.protocol.path import Transmission


class BeamLog:
    """Logs α and the BS's energy in every block. If asked, it also logs the beams and the chosen antennas."""

    def __init__(self, link: Link, log_beams: bool, log_antennas: bool) -> None:
        self._link, self._log_beams, self._log_antennas = link, log_beams, log_antennas
        self.tables = [Table("alpha", "bs_energy")]
        if log_beams:
            self.tables.append(ArrayTable("bs_loop", "energy_beam", "isotropic", "data_beam", "data_beam_extension"))
        if log_antennas:
            self.tables.append(ArrayTable("transmit"))

    def add(self, sent: Sequence[Transmission], bs_loop: Complex) -> None:
        """Log one block."""
        for number, row in enumerate(self.rows(sent, bs_loop)):
            self.tables[number].add(row)

    def rows(self, sent: Sequence[Transmission], bs_loop: Complex) -> list[tuple[Any, ...]]:
        """The entries of each table, for one block or a stack."""
        alpha: Values = 0.0
        mean_w: Values = 0.0
        for each in sent:
            phase = each.phase
            mean_w = mean_w + each.response.radiated_w * phase.share
            if phase.beam is not None and not phase.downlink:
                alpha = alpha + phase.share * (1 - sends(phase))
        rows: list[tuple[Any, ...]] = [(alpha, mean_w * self._link.block_s)]
        if self._log_beams:
            rows.append(self._beams([each.phase for each in sent if each.phase.beam is not None], bs_loop))
        if self._log_antennas:
            rows.append((self._transmit_antennas([each.phase for each in sent], bs_loop.shape[:-2]),))
        return rows

    def _beams(self, phases: list[Phase], bs_loop: Complex) -> tuple[Any, ...]:
        """Of several beams of a kind, the first is logged. Each weight stands at the number of its antenna."""
        link, stack = self._link, bs_loop.shape[:-2]
        energy, data = np.zeros((2, *stack, link.tx_antennas + link.rx_antennas), np.complex128)
        isotropic = False
        for phase in reversed(phases):
            logged = data if phase.downlink else energy
            logged[...] = 0
            logged[..., list(phase.transmit or range(phase.beam.shape[-1]))] = phase.beam
            isotropic = isotropic if phase.downlink else phase.isotropic
        return bs_loop, energy[..., : link.antennas], isotropic, *np.split(data, [link.tx_antennas], axis=-1)

    def _transmit_antennas(self, phases: list[Phase], stack: tuple[int, ...]) -> Any:
        """Whether each antenna was among the transmit antennas, in the first phase that chose them."""
        link = self._link
        chosen = next((phase.transmit for phase in phases if phase.transmit is not None), range(link.tx_antennas))
        return np.tile(np.isin(np.arange(link.antennas), chosen), (*stack, 1))
