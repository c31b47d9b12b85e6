"""Stable-Baselines3 on `gymnasium.make`, with nothing else. Train far longer for a good agent."""

import gymnasium
from stable_baselines3 import PPO
from stable_baselines3.common.evaluation import evaluate_policy
from stable_baselines3.common.monitor import Monitor

import ehgym  # noqa: F401

if __name__ == "__main__":
    options = {"hub": "office", "action_mode": "fleet", "safety": 0.5}
    agent = PPO("MlpPolicy", gymnasium.make("ehgym/EnergyHub-v0", shaping=0.99, **options), seed=0)
    agent.learn(4096)
    test_days = Monitor(gymnasium.make("ehgym/EnergyHub-v0", split="test", **options))
    print("Mean return and its spread:", evaluate_policy(agent, test_days))
