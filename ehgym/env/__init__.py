"""The Gymnasium environments."""

from ehgym.env.single import EnergyHubEnv
from ehgym.env.vector import EnergyHubVectorEnv
from ehgym.env.wrappers import DiscreteActions, SafetyWrapper

__all__ = ["DiscreteActions", "EnergyHubEnv", "EnergyHubVectorEnv", "SafetyWrapper"]
