"""The link budget of a scenario, from a sample of its channels and without running it."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from wplink._arrays import Complex, Real, frozen
from wplink.optimize.common import best_energy_beam, peak_rate, peak_ratio
from wplink.physics.streams import Stream
from wplink.physics.units import from_db, to_db, to_dbm
from wplink.policies.interface import Link
from wplink.readers.text import listing
from wplink.scenario.model import Scenario, each_mobile, has_drops, is_placed, mobile_labels, path_gain, ring_distance_m
from wplink.setup import links as link_of
from wplink.setup.inputs import Inputs
from wplink.setup.placement import drop

DRAWS = 2000
MOST_KINDS = 6  # of mobiles that are listed; of more, only the strongest, the median and the weakest are

Row = tuple[str, str]  # a label, and its figure


def link_budget(scenario: Scenario, inputs: Sequence[Inputs]) -> list[Row]:
    """Labelled figures: means over fading with exact CSI, unless they say otherwise. Mobiles alike share theirs."""
    labels = mobile_labels(scenario)
    if labels is None:
        return list(_figures(scenario, inputs[0]))
    links, alike = list(zip(each_mobile(scenario), inputs, strict=True)), defaultdict(list)
    for label, link in zip(labels, links, strict=True):
        alike[links.index(link)].append(label)
    rows, kinds = [], list(alike)
    if len(kinds) > MOST_KINDS:
        rows.append(("Mobiles", f"{len(kinds)} kinds, of which the strongest, the median and the weakest follow"))
        kinds.sort(key=lambda first: -_mean_gain(links[first][1]))
        kinds = [kinds[0], kinds[len(kinds) // 2], kinds[-1]]
    for first in kinds:
        who = f"Mobile{'s' * (len(alike[first]) > 1)} {listing(alike[first], 3)}"
        rows += [(f"{who}: {name}", figure) for name, figure in _figures(*links[first])]
    return rows


def _figures(scenario: Scenario, inputs: Inputs) -> Iterator[Row]:
    link, channels, gain = link_of.link(scenario, inputs), _sample(scenario, inputs), _mean_gain(inputs)
    received_w, harvests_w, snrs = _energy_and_uplink(link, channels)
    isotropic_w = link.energy_power_w * np.mean(np.abs(channels) ** 2, axis=2)
    ratios = np.array([peak_ratio(snr) for snr in snrs])
    ms_power_w = float(np.mean(ratios * harvests_w))
    downlink_gains = _beamforming_gains(channels[:, : link.ms_rx_antennas, : link.tx_antennas])

    if has_drops(scenario):
        yield from _over_drops(scenario, link, channels)
    yield "Path gain", _db(gain)
    yield "Received power, matched beam", _dbm(received_w.sum(axis=1).mean())
    yield "Received power, isotropic", _dbm(isotropic_w.sum(axis=1).mean())
    yield "Harvested power, matched beam", _dbm(harvests_w.mean())
    yield "Harvested power, isotropic", _dbm(link.rectifier(isotropic_w).sum(axis=1).mean())
    yield "MS power at the highest uplink rate", _dbm(ms_power_w)
    yield "Downlink SNR under MRT", _db(link.power_w * downlink_gains.mean() / link.ms_noise_w)
    yield "SNR at the highest uplink rate", _db(np.mean(ratios * snrs))
    if link.full_duplex:
        yield "Loop interference over noise, BS", _db(link.power_w * link.mean_bs_loop_gain / link.bs_noise_w)
        yield "Loop interference over noise, MS", _db(ms_power_w * link.mean_ms_loop_gain / link.ms_noise_w)
    else:
        yield "Loop interference", "none, as an end with one antenna makes the link half duplex"
    yield "Highest uplink rate", _spread([peak_rate(snr) for snr in snrs], "bit/channel use")
    if link.rectifier.threshold_w:
        yield "Rectifier sensitivity, each antenna", _dbm(link.rectifier.threshold_w)
    if link.estimation_noise:
        yield "Pilot SNR, each entry of H", _db(gain / link.estimation_noise)
    if scenario.csi.delay_blocks and not inputs.trace:
        correlation = float(link_of.fading(scenario).correlation(scenario.csi.delay_blocks))
        yield "Correlation across the CSI delay", f"{correlation:.4f}"
    if scenario.csi.loop_delay_blocks and link.full_duplex:
        yield "Correlation across the loop delay", f"{link.loop_correlation:.4f}"


def _over_drops(scenario: Scenario, link: Link, channels: Complex) -> Iterator[Row]:
    """Each of the `channels` gets the path gain of another drop."""
    gains_db = np.array([own.path_gain_db for n in range(len(channels)) for own in drop(scenario, n) or ()])
    amplitudes = np.sqrt([from_db(gain_db) / path_gain(scenario) for gain_db in gains_db])
    received_w, _, snrs = _energy_and_uplink(link, frozen(channels * np.reshape(amplitudes, (-1, 1, 1))))
    yield "Over drops, path gain", _spread(gains_db, "dB", digits=1)
    yield "Over drops, highest uplink rate", _spread([peak_rate(snr) for snr in snrs], "bit/channel use")
    if link.rectifier.threshold_w:
        starved = np.mean(received_w.max(axis=1) < link.rectifier.threshold_w)
        yield "Over drops, below the sensitivity", f"{starved:.1%} of the blocks, under a matched beam"
    place = f"{ring_distance_m(scenario, 0.5):.3g} m" + ", the median distance" * is_placed(scenario)
    yield "The figures below hold at", place + ", without shadowing" * bool(scenario.channel.shadowing_db)


def _sample(scenario: Scenario, inputs: Inputs) -> Complex:
    """`DRAWS` × M × N channels: independent ones of a model, or samples from all over a trace."""
    if inputs.trace is not None:
        return frozen(inputs.trace.samples(np.linspace(0, inputs.trace.length - 1, DRAWS).astype(np.int64)))
    independent = replace(scenario, channel=scenario.channel.model_copy(update={"fading": "iid"}))
    return frozen(
        link_of.channel_timeline(independent, inputs, Stream(scenario.run.seed)["budget"], 0).window(0, DRAWS)
    )


def _energy_and_uplink(link: Link, channels: Complex) -> tuple[Real, Real, Real]:
    """Under the best energy beam: the watts at each MS antenna, the harvest, and the uplink's SNR at that power."""
    beams, harvests_w = zip(*(best_energy_beam(h, link.energy_power_w, link.rectifier) for h in channels), strict=True)
    received_w = np.abs(np.einsum("dmn,dn->dm", channels, np.array(beams))) ** 2
    uplink_gains = _beamforming_gains(channels[:, -link.ms_tx_antennas :, -link.rx_antennas :])
    return received_w, np.array(harvests_w), np.array(harvests_w) * uplink_gains / link.bs_noise_w


def _beamforming_gains(channels: Complex) -> Real:
    """The power gain of one stream with the best weights at both ends: the square of the top singular value."""
    return np.asarray(np.linalg.svd(channels, compute_uv=False)[:, 0] ** 2)


def _mean_gain(inputs: Inputs) -> float:
    return float(inputs.statistics.second_moment.diagonal(axis1=1, axis2=2).real.mean())


def _spread(values: Sequence[float] | Real, units: str, digits: int = 2) -> str:
    low, median, high = np.quantile(values, [0.1, 0.5, 0.9])
    return f"{median:.{digits}f} {units} (median; 10% to 90%: {low:.{digits}f} to {high:.{digits}f})"


def _db(ratio: float) -> str:
    return f"{to_db(ratio):.1f} dB" if ratio > 0 else "none"


def _dbm(watts: float) -> str:
    return f"{to_dbm(watts):.1f} dBm ({watts:.3g} W)" if watts > 0 else "none"
