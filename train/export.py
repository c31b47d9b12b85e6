"""Turns a Stable-Baselines3 agent into a network that runs on NumPy."""

from typing import Any

import torch
from stable_baselines3 import PPO, SAC

from ehgym.controllers.policy_file import Network
from ehgym.train.recipe import Agent
from ehgym.train.standardised import StandardisedHubs

ACTIVATION_NAMES = {torch.nn.Tanh: "tanh", torch.nn.ReLU: "relu"}


def actor_of(agent: Agent) -> torch.nn.Sequential:
    """The agent's own layers from an observation to its deterministic action, before clipping."""
    if isinstance(agent, PPO):
        return torch.nn.Sequential(*agent.policy.mlp_extractor.policy_net, agent.policy.action_net)
    if isinstance(agent, SAC):
        return torch.nn.Sequential(*agent.actor.latent_pi, agent.actor.mu, torch.nn.Tanh())
    return agent.actor.mu


def export_network(agent: Agent, env: StandardisedHubs, origin: dict[str, Any]) -> Network:
    """The deterministic policy, behind the standardisation that it saw."""
    modules = list(actor_of(agent))
    layers = [module for module in modules if isinstance(module, torch.nn.Linear)]
    activations = [ACTIVATION_NAMES[type(m)] for m in modules if type(m) in ACTIVATION_NAMES]
    about = origin | {
        "observation_names": env.observation_names,
        "action_names": env.action_names,
        "step_minutes": env.site.hub.step_minutes,
        "activations": [*activations, "clip"][: len(layers)],
    }
    return Network(
        about,
        env.mean * env.observation_scales,
        env.spread * env.observation_scales,
        [layer.weight.detach().numpy().copy() for layer in layers],
        [layer.bias.detach().numpy().copy() for layer in layers],
    )
