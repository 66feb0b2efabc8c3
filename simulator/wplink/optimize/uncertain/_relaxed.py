"""The way into the paper's statistical design, which loads CVXPY only when it is used."""

from __future__ import annotations

from wplink._arrays import Complex
from wplink.optimize.common._setting import Setting, Solution
from wplink.optimize.uncertain._fading import FadingLink


def relaxed_design(
    link: FadingLink, bs_loop: Complex, setting: Setting, alpha_step: float, beta_points: int
) -> Solution:
    """The paper's determinant relaxation, on a grid of α and of the Chernoff parameter β. `bs_loop` is N_r × N_t."""
    from wplink.optimize.uncertain._grid_search import grid_search  # CVXPY takes a second to load

    return grid_search(link, bs_loop, setting, alpha_step, beta_points)
