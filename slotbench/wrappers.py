"""Wrappers for the envs, and adapters between an env's agents and the leaderboard's policies."""

from slotbench._env.adapters.agent import Agent
from slotbench._env.adapters.demonstration import demonstrate
from slotbench._env.adapters.wrappers import (
    AisleAction,
    DenseReward,
    FlatObservation,
    RLlibObservation,
    TopKAction,
)

__all__ = [
    "Agent",
    "AisleAction",
    "DenseReward",
    "FlatObservation",
    "RLlibObservation",
    "TopKAction",
    "demonstrate",
]
