"""The distribution of the present channel, learnt from past estimates alone.

Every predictor of a bank is tried on new estimates, from as far back as the BS must predict, and the one with
the least recent error is used. Its errors give the uncertainty. Each is tried in every view of `physics.views`.
"""

from __future__ import annotations

import bisect
import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from wplink._arrays import Complex
from wplink.physics.filters import MODELS, predictors
from wplink.physics.statistics import ChannelStatistics, Prediction
from wplink.physics.views import AS_IS, COLUMNS, LEAST_ERROR, VIEWS, add_views, score, turn

_TAPS, _UNEVEN_TAPS = 16, 4
_EVEN = tuple(float(age) for age in range(_TAPS - 1, -1, -1))
_FURTHEST = 512  # periods over which predictors are tried; beyond it their models extrapolate the error
_TRIAL_SHARE = 1 / 3  # of the estimates, on which the whole bank is tried once it has settled
_GOLDEN = (math.sqrt(5) - 1) / 2  # picks them out of step with any rhythm of a recording
_MOST_GROWTH = 8.0  # of the channel's power, over that of the last two estimates
_CHOICE_MEMORY, _SIZE_MEMORY, _SHAPE_MEMORY = 48, 31, 256  # in estimates


class LearningPredictor:
    """Predicts H (M × N) without a model of its fading. It needs a warm-up of about 200 estimates.

    1. Some 270 Wiener filters (`physics.filters`), for Jakes and Gauss–Markov fading at many speeds and noise levels,
       are tried on a third of the estimates. The best over about the last 48 is used, for all antennas.
    2. Each is tried on the estimates as they came, and with their phase jumps turned back (`physics.views`). So a
       frequency offset or a jumping oscillator does not pass for fading.
    3. The median of the last 31 errors gives the error's power, and some 300 give its shape across the array.

    The filters' spectra are symmetric, so a channel of a few rays could be predicted better. Between rounds of pilots,
    the chosen filter's model says how the error grows.

    Args:
        period: The blocks from one round of pilots to the next.
        noise: The variance of the pilots' noise on each entry.
        transmit: N_t, the BS's transmit antennas.
        receiving: M_r, the MS's receive antennas.
    """

    def __init__(self, period: int, noise: float, transmit: int, receiving: int = 1) -> None:
        self._period, self._noise, self._transmit, self._receiving = period, noise, transmit, receiving
        self._shape: ChannelStatistics | None = None

    def __call__(self, state: dict[str, Any], block: int, past: Sequence[tuple[int, Complex]]) -> Prediction:
        """As `WienerPredictor`. All that it learns is kept in `state`, which starts empty."""
        newest, estimate = past[-1]
        if not state or newest < state["blocks"][-1]:
            state.update(_start(*past[0]))
        known = state["blocks"][-1]
        if newest > known:
            steps = min(max(-((newest - block) // self._period), 1), _FURTHEST)
            for then, earlier in [past[-1]] if newest - known == self._period else past:
                if then > known:
                    self._remember(state, then, earlier, steps)
                    if then == newest or state["tried"] < _SIZE_MEMORY:  # a backlog adds little
                        self._learn(state, steps)
        if self._shape is None or self._shape.covariance is not state["shape"]:
            self._shape = ChannelStatistics(np.zeros_like(estimate), state["shape"])
        mean, error = self._predict(state, (block - newest) / self._period)
        noise = estimate.size * self._noise
        error = max(error - noise, error / 6)  # the errors were measured against noisy estimates
        if block == newest and noise <= error:
            return self._shape.around(np.array(estimate), noise)
        belief = self._shape.around(mean, max(error, LEAST_ERROR * float(np.vdot(mean, mean).real)))
        if state["choice"][0] == COLUMNS:
            return _without_phases(belief, self._transmit, self._receiving)
        return belief

    def _remember(self, state: dict[str, Any], block: int, estimate: Complex, steps: int) -> None:
        keep, history = _TAPS + steps + 1, state["history"]
        state["blocks"] = [*state["blocks"][-keep:], block]
        state["history"] = history = np.concatenate((history[:, -keep:], history[:, -1:]), axis=1)
        add_views(history, np.array(estimate, np.complex128), self._receiving)

    def _window(self, blocks: list[int], end: int) -> tuple[float, ...]:
        """The ages of the estimates to predict from. Each uneven pattern needs its own bank, so those are short."""
        start, last = max(end - _TAPS, 0), blocks[end - 1]
        if last - blocks[start] == (end - 1 - start) * self._period:
            return _EVEN[start - end :]
        start = max(end - _UNEVEN_TAPS, 0)
        while start > max(end - _TAPS, 0) and last - blocks[start - 1] == (end - start) * (last - blocks[end - 2]):
            start -= 1
        return tuple([(last - then) / self._period for then in blocks[start:end]])

    def _learn(self, state: dict[str, Any], steps: int) -> None:
        """Note the chosen predictor's error on the newest estimate, and at times try all the others."""
        blocks, history, (view, model) = state["blocks"], state["history"], state["choice"]
        end = max(bisect.bisect_right(blocks, blocks[-1] - steps * self._period), 1)
        ages, horizon = self._window(blocks, end), (blocks[-1] - blocks[end - 1]) / self._period
        taps, estimate = predictors(ages, horizon)[0], history[AS_IS, -1]
        window = history.reshape(VIEWS, len(blocks), -1).view(np.float64)[:, end - len(ages) : end]
        tried = state["tried"] = state["tried"] + 1
        share = 1.0 if tried < _CHOICE_MEMORY else _TRIAL_SHARE
        if tried * _GOLDEN % 1 < share:
            predictions = (taps @ window).view(np.complex128).reshape(VIEWS, MODELS, *estimate.shape)
            score(predictions, estimate, self._receiving, state["scores"], 1 / (share * _CHOICE_MEMORY))
            state["choice"] = divmod(int(state["scores"].argmin()), MODELS)

        predicted = taps[model].dot(window[view]).view(np.complex128).reshape(estimate.shape)
        miss = np.empty_like(estimate)
        turn(estimate, predicted, view, self._receiving, miss)
        miss -= predicted
        error, errors = float(np.vdot(miss, miss).real), state["errors"]
        errors.append(error)
        state["horizons"].append(horizon)
        del errors[:-_SIZE_MEMORY], state["horizons"][:-_SIZE_MEMORY]
        if error > LEAST_ERROR * np.vdot(estimate, estimate).real:
            _learn_shape(state, miss / math.sqrt(max(_median(errors), error / 4)))

    def _predict(self, state: dict[str, Any], horizon: float) -> tuple[Complex, float]:
        """The channel, and the power by which an estimate of it would differ."""
        (view, model), ages = state["choice"], self._window(state["blocks"], len(state["blocks"]))
        taps, missed = predictors(ages, horizon)
        window = state["history"][view, -len(ages) :]
        mean = taps[model].dot(window.reshape(len(ages), -1)).reshape(window.shape[1:])
        # After a sudden fade, the older estimates and their errors would dwarf the channel.
        power, newest = float(np.vdot(mean, mean).real), window[-2:]
        ceiling = _MOST_GROWTH * float(np.vdot(newest, newest).real) / len(newest)
        if power > ceiling:
            mean *= math.sqrt(ceiling / power)
        if not state["errors"]:
            return mean, 0.1 * power
        tried = _median(state["horizons"])
        growth = 1.0 if tried == horizon else float(missed[model] / predictors(ages, tried)[1][model])
        return mean, min(growth * _median(state["errors"]), ceiling)


def _start(block: int, estimate: Complex) -> dict[str, Any]:
    white = np.array([np.eye(estimate.shape[1], dtype=np.complex128)] * len(estimate)) / estimate.size
    return {
        "blocks": [block],
        "history": np.array([[estimate]] * VIEWS, np.complex128),
        "scores": np.zeros((VIEWS, MODELS)),
        "choice": (AS_IS, 0),
        "tried": 0,  # estimates that have been predicted
        "errors": [],  # the powers of the latest errors
        "horizons": [],  # and how far ahead they were made
        "count": 0,  # of the errors in `moments`
        "moments": white.copy(),
        "shape": white,  # the errors' covariance, with a trace of 1
    }


def _without_phases(belief: Prediction, transmit: int, receiving: int) -> Prediction:
    """In each direction the BS's strongest antenna sets the phase. The others' are unknown, so they count as fading."""
    powers, mean = np.abs(belief.mean) ** 2, np.zeros_like(belief.mean)
    first_row, first_column = min(receiving, len(mean) - 1), min(transmit, mean.shape[1] - 1)  # of the uplink
    downlink = slice(receiving), powers[:receiving, :transmit].sum(axis=0).argmax()
    uplink = slice(first_row, None), first_column + powers[first_row:, first_column:].sum(axis=0).argmax()
    for strongest in downlink, uplink:
        mean[strongest], powers[strongest] = belief.mean[strongest], 0
    variances = powers + np.diagonal(belief.covariance, axis1=1, axis2=2)
    total = max(float(variances.real.sum()), 1e-300)
    return ChannelStatistics(mean, variances[..., None] / total * np.eye(mean.shape[1])).around(mean, total)


def _learn_shape(state: dict[str, Any], miss: Complex) -> None:
    """The covariance is decomposed anew only now and then, and shrunk to its diagonal while it rests on few errors."""
    antennas, moments = miss.shape[1], state["moments"]
    count = state["count"] = state["count"] + 1
    moments += miss[:, :, None] * miss.conj()[:, None]
    if count % 16 == 0 or count in (2, 4, 8):
        memory = _SHAPE_MEMORY + 8 * antennas
        kept = 1 / (1 + 2 * antennas / min(count, memory))
        shape = moments * (kept + (1 - kept) * np.eye(antennas))
        state["shape"] = shape / np.trace(shape, axis1=1, axis2=2).real.sum()
        moments *= 1 - 16 / memory


def _median(values: list[float]) -> float:
    """Unlike a mean, it is not swayed by a rare jump."""
    return sorted(values)[len(values) // 2]
