"""Turns a Stable-Baselines3 agent into a network that runs on NumPy."""

from typing import Any

import numpy as np
import torch
from stable_baselines3 import PPO

from ehgym.controllers.policy_file import Network
from ehgym.train.adapter import HubVecEnv

ACTIVATION_NAMES = {torch.nn.Tanh: "tanh", torch.nn.ReLU: "relu"}


def export_network(
    agent: PPO, env: HubVecEnv, mean: np.ndarray, spread: np.ndarray, origin: dict[str, Any]
) -> Network:
    """The agent's deterministic policy, behind the standardisation that it saw."""
    modules = [*agent.policy.mlp_extractor.policy_net, agent.policy.action_net]
    layers = [module for module in modules if isinstance(module, torch.nn.Linear)]
    activations = [ACTIVATION_NAMES[type(m)] for m in modules if type(m) in ACTIVATION_NAMES]
    about = origin | {
        "observation_names": env.observation_names,
        "action_names": env.action_names,
        "step_minutes": env.site.hub.step_minutes,
        "activations": [*activations, "clip"],
    }
    return Network(
        about,
        mean * env.observation_scales,
        spread * env.observation_scales,
        [layer.weight.detach().cpu().numpy().copy() for layer in layers],
        [layer.bias.detach().cpu().numpy().copy() for layer in layers],
    )
