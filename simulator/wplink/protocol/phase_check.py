"""Whether the radios can carry out a phase."""

from __future__ import annotations

import math
import numbers
from typing import Any

import numpy as np

from wplink._arrays import Complex, Real
from wplink.physics.elementwise import anywhere
from wplink.physics.evaluator import rectifier_shares, sends
from wplink.policies.interface import Knowledge, Link, Phase
from wplink.protocol.value_check import PlanError, as_flag, as_number, as_weights

_SLACK = 1e-6  # lets weights that were normalised in single precision pass


def checked_phase(given: Any, knowledge: Knowledge, blocks: int | None, beam_name: str = "beam") -> Phase:
    """A copy of the phase in plain floats and complex arrays, with the true number of its mobile."""
    if not isinstance(given, Phase):
        raise PlanError(f"it is {type(given).__name__}, not a wplink.Phase")
    served = knowledge if given.mobile is knowledge.mobile else _served(given.mobile, knowledge)
    link, phase = served.link, Phase(as_number("share", given.share, 1.0, blocks))
    phase.mobile = served.mobile
    phase.ms_power_w = as_number("ms_power_w", given.ms_power_w, math.inf, blocks)
    if given.spend is not None:
        phase.spend = as_number("spend", given.spend, 1.0, blocks)
    if given.downlink is not False:
        phase.downlink = as_flag("downlink", given.downlink)
    if given.isotropic is not False:
        phase.isotropic = as_flag("isotropic", given.isotropic)
    if given.ms_combining is not False:
        phase.ms_combining = as_flag("ms_combining", given.ms_combining)
    if given.bs_combining is not False:
        phase.bs_combining = as_flag("bs_combining", given.bs_combining)
    if given.transmit is not None:
        phase.transmit = _antenna_numbers(given.transmit, link)
    if given.beam is not None:
        phase.beam = _beam(beam_name, given.beam, phase, link, blocks)
    if given.ms_beam is not None:
        phase.ms_beam = _ms_beam(given.ms_beam, phase, link, blocks)
    if given.harvest is not None:
        phase.harvest = _harvest(given.harvest, phase, link, blocks)
    if phase.downlink and phase.isotropic:
        raise PlanError("an isotropic beam has independent signals, so it cannot carry data")
    if anywhere(sends(phase)):
        _check_duplex(phase, link, beam_name)
    return phase


def _served(mobile: Any, knowledge: Knowledge) -> Knowledge:
    """The knowledge of the phase's mobile. A policy that plans for one mobile may leave the number at 0."""
    group = knowledge.group
    if isinstance(mobile, (int, numbers.Integral)):
        if mobile == 0 or mobile == knowledge.mobile:
            return knowledge
        if 0 < int(mobile) < len(group):
            return group[int(mobile)]
    allowed = f"from 0 to {len(group) - 1}" if group else f"{knowledge.mobile}, the one mobile that it plans for"
    raise PlanError(f"mobile is {mobile!r}; it must be {allowed}")


def _antenna_numbers(transmit: Any, link: Link) -> tuple[int, ...]:
    chosen = np.asarray(transmit, object)
    antennas = tuple(chosen.tolist()) if chosen.ndim == 1 else ()
    whole = all(isinstance(antenna, numbers.Integral) and not isinstance(antenna, bool) for antenna in antennas)
    if not (antennas and whole and len(set(antennas) & set(range(link.antennas))) == len(antennas)):
        raise PlanError(f"transmit is {transmit!r}; it must list different antennas, from 0 to {link.antennas - 1}")
    return tuple(map(int, antennas))


def _beam(name: str, given: Any, phase: Phase, link: Link, blocks: int | None) -> Complex:
    lengths = (link.tx_antennas, link.antennas) if phase.transmit is None else (len(phase.transmit),)
    beam, power_w = as_weights(name, given, lengths, blocks)
    power_w = power_w if beam.ndim == 1 else power_w.max()
    limit_w = link.power_w if phase.downlink else link.energy_power_w
    if not math.isfinite(power_w):
        raise PlanError(f"{name} holds NaN or infinity")
    if power_w > limit_w * (1 + _SLACK):
        raise PlanError(f"{name} carries {power_w:.7g} W of power; the limit is {limit_w:.7g} W")
    return beam


def _ms_beam(given: Any, phase: Phase, link: Link, blocks: int | None) -> Complex:
    if phase.ms_combining:
        raise PlanError("with ms_combining the mobile finds its own weights, so ms_beam must be None")
    ms_beam, power = as_weights("ms_beam", given, (link.ms_tx_antennas,), blocks)
    if not np.all(abs(power - 1) <= _SLACK):
        raise PlanError(f"ms_beam has the norm {np.sqrt(np.max(power)):.7g}; it must be 1, as ms_power_w is the power")
    return ms_beam


def _harvest(given: Any, phase: Phase, link: Link, blocks: int | None) -> Real:
    try:
        shares = rectifier_shares(given, link.ms_antennas)
    except ValueError as error:
        raise PlanError(str(error)) from None
    if shares.ndim == 2 and len(shares) != blocks:
        raise PlanError(f"harvest has the shape {shares.shape}; it must be ({link.ms_antennas},)")
    first_sender = 0 if phase.ms_combining else link.ms_antennas - link.ms_tx_antennas
    senders_harvest = (shares[..., first_sender:] > 0) & np.asarray(sends(phase))[..., None]
    if not ((shares >= 0) & (shares <= 1)).all():
        cause = "; each share must be from 0 to 1"
    elif senders_harvest.any():
        cause = f", but antenna {first_sender + senders_harvest.nonzero()[-1].max()} sends, so it cannot harvest"
    else:
        return shares
    shown = ", ".join(f"{share:g}" for share in shares) if shares.ndim == 1 else "…"
    raise PlanError(f"harvest is ({shown}){cause}")


def _check_duplex(phase: Phase, link: Link, beam_name: str) -> None:
    """While the mobile sends, the BS needs an antenna to receive on, and for a downlink so does the mobile."""
    radiating = 0 if phase.beam is None else phase.beam.shape[-1]
    if radiating == link.antennas:
        weights = f"{link.antennas} weights" if link.antennas > 1 else "the only antenna"
        raise PlanError(f"{beam_name} has {weights}, which leaves the BS no antenna to receive on")
    if radiating and phase.bs_combining:
        raise PlanError("with bs_combining all antennas receive, so none can send")
    if phase.transmit is not None and len(phase.transmit) == link.antennas > 1 and not phase.bs_combining:
        raise PlanError("transmit lists all antennas, which leaves the BS no antenna to receive on")
    if phase.downlink and phase.ms_combining:
        raise PlanError("with ms_combining the mobile cannot both send and receive")
    if phase.downlink and link.ms_antennas == 1:
        raise PlanError("a mobile with one antenna cannot send and receive at once; give each direction its own phase")
