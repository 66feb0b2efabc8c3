"""What a phase achieves on a channel, or on a stack of channels. This is the one place that knows which antennas send.

H is M × N. The BS sends from its first N_t antennas and receives on its last N_r. The MS receives on its first M_r
antennas and sends from its last M_t. With the BS's beam w, the MS's unit-norm beam v and its power p,

- MS antenna i receives |H[i, :N_t]·w|² watts, of which its rectifier takes a share;
- the BS hears √p·H[M_r:, N_t:]ᵀ·v under the interference H_B·w;
- the MS hears H[:M_r, :N_t]·w under the interference √p·G·v.

Both ends combine by MMSE. The engine, `Schedule.predicted`, the wrappers and the batch path all evaluate phases here.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol

import numpy as np

from wplink._arrays import COMPLEX, Complex, Real
from wplink.physics.elementwise import Values, anywhere
from wplink.physics.propagation import propagate
from wplink.physics.rectifier import Rectifier
from wplink.physics.sinr import mmse_sinr

_NO_BEAM, _FIRST_ANTENNA, _NO_SPLIT = np.zeros(0, np.complex128), np.ones(1, np.complex128), np.zeros(0)


class PhaseLike(Protocol):
    """The fields of `wplink.Phase`, which documents them."""

    share: Any
    beam: Any
    downlink: bool
    ms_power_w: Any
    harvest: Any
    isotropic: bool
    mobile: int
    spend: Any
    ms_combining: bool
    bs_combining: bool
    ms_beam: Any
    transmit: Any


class Radios(Protocol):
    """The fields of `wplink.Link` that decide what a phase achieves."""

    @property
    def tx_antennas(self) -> int: ...
    @property
    def bs_noise_w(self) -> float: ...
    @property
    def ms_noise_w(self) -> float: ...
    @property
    def rectifier(self) -> Rectifier: ...


class Channels(NamedTuple):
    """The channels of one block. Each may have a leading axis of K blocks or draws, and they broadcast.

    Attributes:
        channel: H, M × N, with the path loss.
        bs_loop: H_B, N_r × N_t. A phase that chooses its `transmit` antennas needs the whole N × N loop here.
        ms_loop: G, M_r × M_t.
    """

    channel: Complex
    bs_loop: Complex
    ms_loop: Complex


@dataclass(slots=True, eq=False)
class Response:
    """What a phase achieves, as far as it does not depend on the MS's power. On a stack, each value has K entries.

    Attributes:
        radiated_w: The power of the BS's beam.
        harvest_w: The DC power that the mobile harvests.
        uplink_gain: The uplink's SINR for each watt that the MS sends.
        across_w: The downlink's power that the MS can receive free of its own interference.
        along_w: The rest of the downlink's power, which arrives along that interference.
        loop_gain: The power of that interference for each watt that the MS sends.
        ms_noise_w: The noise at each MS antenna.
    """

    radiated_w: Values
    harvest_w: Values
    uplink_gain: Values
    across_w: Values
    along_w: Values
    loop_gain: Values
    ms_noise_w: float

    def downlink_sinr(self, ms_power_w: Values = 0.0) -> Values:
        """The downlink's SINR while the MS sends at that power."""
        return mmse_sinr(self.across_w, self.along_w, ms_power_w * self.loop_gain, self.ms_noise_w)


SILENCE = Response(0.0, 0.0, 0.0, 0.0, 0.0, 0.0, ms_noise_w=1.0)
"""The response of a phase in which nobody sends."""


def sends(phase: PhaseLike) -> Values:
    """Whether the phase asks its mobile to send."""
    return phase.spend is not None or phase.ms_power_w > 0.0


def evaluate(phase: PhaseLike, channels: Channels, link: Radios, served: bool = True) -> Response:
    """What the phase achieves on those channels. The phase's beams and shares may have the stack's leading axis too.

    A mobile that the phase does not serve harvests all that reaches it, and only its `harvest_w` has a meaning.

    >>> from types import SimpleNamespace
    >>> from wplink import Phase
    >>> from wplink.physics.rectifier import LinearRectifier
    >>> link = SimpleNamespace(tx_antennas=1, bs_noise_w=1.0, ms_noise_w=1.0, rectifier=LinearRectifier(0.5))
    >>> channels = Channels(np.full((2, 2), 2 + 0j), np.ones((1, 1), complex), np.ones((1, 1), complex))
    >>> response = evaluate(Phase(1.0, [1.0], downlink=True, ms_power_w=3.0), channels, link)
    >>> response.uplink_gain, response.downlink_sinr(3.0), response.harvest_w
    (2.0, 1.0, 0.0)
    """
    channel, bs_loop, ms_loop = channels
    if phase.transmit is not None or bs_loop.shape[-1] != link.tx_antennas:
        channel, bs_loop = _senders_first(channel, bs_loop, phase.transmit, link.tx_antennas)
    beam, ms_beam, split = _NO_BEAM, _FIRST_ANTENNA, _NO_SPLIT
    if phase.beam is not None:
        beam = _weights("beam", phase.beam, (bs_loop.shape[-1], channel.shape[-1]))
    if served and phase.ms_beam is not None:
        ms_beam = _weights("ms_beam", phase.ms_beam, (ms_loop.shape[-1],))
    if served and phase.harvest is not None:
        split = rectifier_shares(phase.harvest, channel.shape[-2])
    radiated_w, uplink_gain, across_w, along_w, loop_gain, *received_w = propagate(
        (channel, bs_loop, ms_loop, beam, ms_beam, split),
        (bool(phase.isotropic), bool(phase.ms_combining), bool(phase.bs_combining), link.bs_noise_w),
    )
    if served and (phase.isotropic or phase.ms_combining) and anywhere(sends(phase)):
        uplink_gain = _whitened_uplink_gain(phase, Channels(channel, bs_loop, ms_loop), beam, ms_beam, link.bs_noise_w)

    # Unless the phase says otherwise, a mobile harvests nothing while it exchanges data, and else all.
    if split is not _NO_SPLIT:
        harvest_w = _rectified(link, [power_w * share for power_w, share in zip(received_w, split.T, strict=True)])
    elif phase.beam is None or (served and phase.downlink):
        harvest_w = 0.0
    else:
        harvest_w = _rectified(link, received_w) * (1 - (served and sends(phase)))
    return Response(radiated_w, harvest_w, uplink_gain, across_w, along_w, loop_gain, link.ms_noise_w)


def rectifier_shares(harvest: Any, ms_antennas: int) -> Real:
    """`Phase.harvest` as an array whose last axis has a share for each MS antenna, or else `ValueError`."""
    shares = np.asarray(harvest)
    if shares.dtype.kind not in "biuf" or shares.shape[-1:] not in ((), (1,), (ms_antennas,)) or shares.ndim > 2:
        raise ValueError(f"harvest is {harvest!r}; it must have a share for each of the MS's {ms_antennas} antennas")
    return np.asarray(shares * np.ones(ms_antennas))


def _rectified(link: Radios, antennas_w: Any) -> Values:
    harvest_w = link.rectifier.harvest(*antennas_w)
    return harvest_w if type(harvest_w) is np.ndarray else float(harvest_w)


def _weights(name: str, weights: Any, lengths: tuple[int, ...]) -> Complex:
    """The kernel checks nothing, and a policy may pass anything."""
    array = np.asarray(weights, COMPLEX)
    if array.ndim not in (1, 2) or array.shape[-1] not in lengths:
        allowed = " or ".join(f"({length},)" for length in dict.fromkeys(lengths))
        raise ValueError(f"{name} has the shape {array.shape}; it must be {allowed}")
    return array


def _senders_first(channel: Complex, whole_loop: Complex, transmit: Any, tx_antennas: int) -> tuple[Complex, Complex]:
    """Renumber the BS's antennas so that those in `transmit` come first, and take their part of the whole loop."""
    antennas = channel.shape[-1]
    if whole_loop.shape[-2:] != (antennas, antennas):
        raise ValueError(f"a phase that chooses its transmit antennas needs the whole {antennas} × {antennas} loop")
    if antennas == 1:
        return channel, whole_loop
    senders = list(range(tx_antennas) if transmit is None else transmit)
    listeners = [antenna for antenna in range(antennas) if antenna not in senders]
    return channel.take(senders + listeners, -1), whole_loop.take(listeners, -2).take(senders, -1)


def _whitened_uplink_gain(
    phase: PhaseLike, channels: Channels, beam: Complex, ms_beam: Complex, noise_w: float
) -> Values:
    """The uplink's SINR per watt where the kernel's one interferer and one given MS beam do not apply.

    An isotropic beam makes as many interferers as it has antennas, and with `ms_combining` the MS sends on the top
    singular vector over all its antennas. So whiten the interference, and take the largest singular value.
    """
    channel, bs_loop, ms_loop = channels
    rows = channel if phase.bs_combining else channel[..., -bs_loop.shape[-2] :]
    if not phase.ms_combining:
        rows = ms_beam[..., None, :] @ rows[..., -ms_loop.shape[-1] :, :][..., : ms_beam.shape[-1], :]
    if phase.beam is not None:
        leaks = bs_loop * beam[..., None, :] if phase.isotropic else bs_loop @ beam[..., None]
        modes, amplitudes, _ = np.linalg.svd(leaks)
        interference_w = np.zeros(modes.shape[:-1])
        interference_w[..., : amplitudes.shape[-1]] = amplitudes**2
        rows = rows @ modes.conj() / np.sqrt(1 + interference_w / noise_w)[..., None, :]
    gain = np.linalg.eigvalsh(rows @ rows.conj().swapaxes(-1, -2))[..., -1] / noise_w
    return gain if gain.ndim else float(gain)
