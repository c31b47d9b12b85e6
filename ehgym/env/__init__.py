"""The Gymnasium environments."""

from ehgym.env.single import EnergyHubEnv
from ehgym.env.vector import EnergyHubVectorEnv

__all__ = ["EnergyHubEnv", "EnergyHubVectorEnv"]
