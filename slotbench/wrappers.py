"""For people who bring their own learner: wrappers, and adapters to and from the leaderboard."""

from slotbench._env.adapters.agent import Agent, demonstrate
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
