"""What the families of solvers share. Nothing here checks its arguments."""

from wplink.optimize.common._beams import matched_beam, scale_to
from wplink.optimize.common._energy import best_energy_beam, eigenbeam, energy_beams, energy_options, isotropic_beam
from wplink.optimize.common._leaning import block_gains, leaning_beam
from wplink.optimize.common._setting import Mode, Setting, Solution
from wplink.optimize.common._time_split import easiest_ratio, peak_rate, peak_ratio

__all__ = [
    "Mode",
    "Setting",
    "Solution",
    "best_energy_beam",
    "block_gains",
    "easiest_ratio",
    "eigenbeam",
    "energy_beams",
    "energy_options",
    "isotropic_beam",
    "leaning_beam",
    "matched_beam",
    "peak_rate",
    "peak_ratio",
    "scale_to",
]
