"""The Gymnasium faces of the engine. The Stable-Baselines3 adapter is in `envs.sb3`."""

from resample_gym.envs.single import ResampleEnv
from resample_gym.envs.vector import ResampleVectorEnv

__all__ = ["ResampleEnv", "ResampleVectorEnv"]
