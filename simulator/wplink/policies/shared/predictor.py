"""The choice between the two predictors of the channel."""

from __future__ import annotations

from dataclasses import replace

from wplink.errors import InputError
from wplink.physics.forecast import LearningPredictor
from wplink.physics.wiener import WienerPredictor
from wplink.policies.interface import Link

Predictor = WienerPredictor | LearningPredictor


def learns(link: Link, learn: bool | None) -> bool:
    """Whether to learn the channel instead of trusting a model. Unless the key `learn` says, that is on traces."""
    return link.recorded if learn is None else learn


def predictor_for(link: Link, learn: bool | None, doppler_factor: float) -> Predictor:
    """The predictor that the keys `learn` and `doppler_factor` ask for on that link."""
    if learns(link, learn):
        return LearningPredictor(link.training_period, link.estimation_noise, link.tx_antennas, link.ms_rx_antennas)
    if link.fading is None:
        raise InputError("a prediction on a trace needs learn=True, or channel.doppler_hz, the Doppler to assume")
    fading = replace(link.fading, doppler=doppler_factor * link.fading.doppler)
    return WienerPredictor(link.statistics, fading, link.estimation_noise)
