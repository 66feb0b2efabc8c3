"""The link budget of a scenario, from a sample of its channels and without running it."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from wplink.optimize.common import best_energy_beam, isotropic_beam, peak_rate, peak_ratio
from wplink.optimize.full_csi import clear_snr
from wplink.physics.harvest import harvests, received_powers
from wplink.physics.streams import Stream
from wplink.physics.units import from_db, to_db, to_dbm
from wplink.readers.text import listing
from wplink.scenario.model import Scenario, each_mobile, mobile_labels
from wplink.setup import links as link_of
from wplink.setup.inputs import Inputs

DRAWS = 2000


def link_budget(scenario: Scenario, inputs: Sequence[Inputs]) -> list[tuple[str, str]]:
    """Labelled figures: means over fading with exact CSI, unless they say otherwise. Mobiles alike share theirs."""
    labels = mobile_labels(scenario)
    if labels is None:
        return _figures(scenario, inputs[0])
    links, alike = list(zip(each_mobile(scenario), inputs, strict=True)), defaultdict(list)
    for label, link in zip(labels, links, strict=True):
        alike[links.index(link)].append(label)
    return [
        (f"Mobile{'s' * (len(group) > 1)} {listing(group, 3)}: {name}", figure)
        for first, group in alike.items()
        for name, figure in _figures(*links[first])
    ]


def _figures(scenario: Scenario, inputs: Inputs) -> list[tuple[str, str]]:
    link, transmit = link_of.link(scenario, inputs), scenario.bs.tx_antennas
    if inputs.trace is None:
        channels = inputs.statistics.draw(Stream(scenario.run.seed)["budget"].generator(), DRAWS)
    else:
        channels = inputs.trace.samples(np.linspace(0, inputs.trace.length - 1, DRAWS).astype(np.int64))
    channels.flags.writeable = False
    aimed = [best_energy_beam(channel, link.energy_power_w, link.rectifier) for channel in channels]
    harvests_w = np.array([harvest_w for _, harvest_w in aimed])
    received_w = np.mean([np.sum(np.abs(h @ beam) ** 2) for h, (beam, _) in zip(channels, aimed, strict=True)])
    isotropic = isotropic_beam(link.antennas, link.energy_power_w)
    snrs = [clear_snr(h, transmit, b, link.bs_noise_w, 1.0) for h, b in zip(channels, harvests_w, strict=True)]
    ratios = np.array([peak_ratio(snr) for snr in snrs])
    low, median, high = np.quantile([peak_rate(snr) for snr in snrs], [0.1, 0.5, 0.9])
    ms_power_w, gain = float(np.mean(ratios * harvests_w)), float(np.mean(np.abs(channels) ** 2))
    downlink_snr = link.power_w * np.mean(np.sum(np.abs(channels[:, 0, :transmit]) ** 2, axis=1)) / link.ms_noise_w

    figures = [
        (
            "Path gain",
            _db(gain if inputs.trace else np.trace(inputs.statistics.second_moment[0]).real / link.antennas),
        ),
        ("Received power, matched beam", _dbm(received_w)),
        ("Received power, isotropic", _dbm(received_powers(channels, isotropic, True).sum(axis=1).mean())),
        ("Harvested power, matched beam", _dbm(harvests_w.mean())),
        ("Harvested power, isotropic", _dbm(harvests(link.rectifier, channels, isotropic, True).mean())),
        ("MS transmit power at R_B^max", _dbm(ms_power_w)),
        ("Downlink SNR under MRT", _db(downlink_snr)),
        ("Uplink SNR at R_B^max", _db(np.mean(ratios * snrs))),
        (
            "Loop interference over noise, BS",
            _db(link.power_w * from_db(scenario.bs.loop_gain_db) / link.bs_noise_w),
        ),
        (
            "Loop interference over noise, MS",
            _db(ms_power_w * from_db(scenario.ms.loop_gain_db) / link.ms_noise_w),
        ),
        ("Typical R_B^max", f"{median:.2f} bit/channel use (median; 10% to 90%: {low:.2f} to {high:.2f})"),
    ]
    if link.rectifier.threshold_w:
        figures.append(("Rectifier sensitivity, each antenna", _dbm(link.rectifier.threshold_w)))
    if noise := link_of.estimation_noise(scenario):
        figures.append(("Pilot SNR, each entry of H", _db(gain / noise)))
    if scenario.csi.delay_blocks and not inputs.trace:
        correlation = float(link_of.fading(scenario).correlation(scenario.csi.delay_blocks))
        figures.append(("Correlation across the CSI delay", f"{correlation:.4f}"))
    return figures


def _db(ratio: float) -> str:
    return f"{to_db(ratio):.1f} dB" if ratio > 0 else "none"


def _dbm(watts: float) -> str:
    return f"{to_dbm(watts):.1f} dBm ({watts:.3g} W)" if watts > 0 else "none"
