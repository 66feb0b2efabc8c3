"""Either objective behind any rectifiers.

With a nonlinear one the choice of beams is no convex problem. So the solver shares the time, exactly, among a list
of beams with their true harvests. The list starts with each mobile's own best beam and those for linear rectifiers,
and grows by beams that are worth more at the solver's multipliers (column generation). The result is a local optimum.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from wplink._arrays import Complex, Real
from wplink.optimize.common import best_energy_beam
from wplink.optimize.tdma._allocation import Allocation, Cell
from wplink.physics.rectifier import Rectifier

Solver = Callable[[Cell], Allocation]

_ROUNDS, _PARTNERS = 6, 4
_ALIKE = 0.9995  # the correlation from which a beam is nothing new
_STEPS = np.array([1, 0.6, 0.4, 0.2, 0.1, 0.04])[:, None, None]
_TURNS = np.array([1, 1j, -1, -1j])[:, None, None]


def allocate(solve: Solver, cell: Cell, rectifiers: Sequence[Rectifier], power_w: float) -> Allocation:
    """Solve the cell with one rectifier for each mobile, and a BS of `power_w`. Its `supplies_w` are not used."""

    def harvests_w(beams: Complex, boost: float | Real = 1.0) -> Real:
        """What each antenna of each mobile harvests from each of the J beams: K × M × J."""
        received_w = boost * power_w * np.abs(cell.channels @ beams.T) ** 2
        return np.array([rectifier(own) for rectifier, own in zip(rectifiers, received_w, strict=True)])

    def better(beam: Complex, values: Real, others: Complex) -> list[Complex]:
        """A nearby beam whose harvests have a higher total value, if a few trial steps find one.

        One direction is the top eigenvector for the rectifiers' slopes. A mobile below its sensitivity has no slope,
        so the `others` are tried as directions too.
        """
        received = np.abs(cell.channels @ beam) ** 2 + 1e-300
        slopes = np.diff(harvests_w(np.array([beam, beam]), np.array([0.97, 1.03])))[..., 0] / received
        rows = (np.sqrt(values[:, None] * slopes.clip(0))[..., None] * cell.channels).reshape(-1, len(beam))
        aim = np.linalg.svd(rows, full_matrices=False)[2][0].conj()
        aims = np.array([aim, *others])
        aims = (aims * np.exp(1j * np.angle(aims.conj() @ beam))[:, None] * _TURNS).reshape(-1, len(beam))
        steps = ((1 - _STEPS) * beam + _STEPS * aims).reshape(-1, len(beam))
        steps = np.vstack([beam, steps / np.linalg.norm(steps, axis=1, keepdims=True)])
        worths = values @ harvests_w(steps).sum(axis=1)
        return [steps[worths.argmax()]] if worths.max() > worths[0] * (1 + 1e-4) else []

    aimed = [best_energy_beam(h, power_w, rectifier) for h, rectifier in zip(cell.channels, rectifiers, strict=True)]
    beams = [beam / np.sqrt(power_w) for beam, _ in aimed]
    gains = np.sum(np.abs(np.einsum("krn,kn->kr", cell.channels, beams)) ** 2, axis=1)
    supplies_w = np.array([harvest_w for _, harvest_w in aimed]) / np.maximum(gains, 1e-300)
    found = list(solve(replace(cell, supplies_w=supplies_w)).beams)
    for _ in range(_ROUNDS):
        listed = np.array(beams := beams + found)
        allocation = solve(replace(cell, beams=listed, harvests_w=harvests_w(listed).sum(axis=1)))
        found, values = [], np.array(allocation.values)
        partners = listed[np.argsort(-values * supplies_w * gains)[:_PARTNERS]]  # the most valuable mobiles' beams
        for beam in allocation.beams:
            for step in better(beam, values, partners):
                if np.abs(np.conj(beams + found) @ step).max() < _ALIKE:
                    found.append(step)
        if not found:
            break
    return allocation
