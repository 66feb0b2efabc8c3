"""The link as a Gymnasium environment. It needs the extra `wplink[rl]`.

Make one with `wplink.gym.LinkEnv("battery-sensor")`, or with
`gymnasium.make("wplink.gym:wplink/Link-v0", scenario="battery-sensor")`.
"""

try:
    import gymnasium
except ModuleNotFoundError as error:
    raise ModuleNotFoundError(
        "wplink.gym needs Gymnasium; install wplink with the extra [rl]", name="gymnasium"
    ) from error

from wplink.gym.action import default_action
from wplink.gym.env import ID, LinkEnv
from wplink.gym.observation import cell_observation, default_observation

__all__ = ["LinkEnv", "cell_observation", "default_action", "default_observation"]

gymnasium.register(ID, "wplink.gym:LinkEnv")
