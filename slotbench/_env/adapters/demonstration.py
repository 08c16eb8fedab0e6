"""The adapter that runs a leaderboard policy as an agent in an env."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from slotbench._base.arrays import EMPTY, BoolArray, IntArray
from slotbench._env.adapters.wrappers import Env
from slotbench._plugins.lookup import PolicyLike, load_policy
from slotbench._simulation.problem import Problem
from slotbench._simulation.recorded import Recorded
from slotbench._simulation.simulator import checked_slot, reset_policy


class _Step(NamedTuple):
    observation: Any
    mask: BoolArray
    action: int
    reward: float


class Demonstration(_Step):
    """One step of a policy in an env. The two attributes here are not among the tuple's items."""

    substituted: bool
    next_observation: Any


def demonstrate(policy: PolicyLike, env: Env, seed: int | None = None) -> Iterator[Demonstration]:
    """Play one episode of a policy in an env, step by step, as data for imitation.

    If the env does not offer the policy's slot, the offer that is closest in cost takes its place.
    Under recorded stock, the cost is that of the load's trips in and out. Under the other rules it
    depends on the slots around, so the offer with the shortest walk to the policy's slot is taken.

    Parameters
    ----------
    policy : str or Policy
        A name, `name[key=value]` or a policy object.
    env : gymnasium.Env
        Either env of slotbench, with any wrappers. It is reset first.
    seed : int, optional
        Passed to `env.reset`.

    Yields
    ------
    Demonstration
        A named tuple of the `observation` and the `mask` before a step, its `action` and its `reward`.
        Its attribute `substituted` is true if the action is not the policy's own slot, and
        `next_observation` is that after the step.
    """
    teacher, (observation, _) = load_policy(policy), env.reset(seed=seed)
    simulator = env.get_wrapper_attr("_episode")
    reset_policy(teacher, simulator)
    problem, done = simulator.state.problem, False
    while not done:
        mask = env.get_wrapper_attr("action_masks")()
        action = taken = wanted = checked_slot(
            teacher.choose(simulator.state), problem.layout.n_slots
        )
        if env.has_wrapper_attr("offers"):
            offers = env.get_wrapper_attr("offers")
            action = _closest_offer(problem, wanted, offers)
            taken = int(offers[action])
        following, reward, terminated, truncated, _ = env.step(action)
        step = Demonstration(observation, mask, action, float(reward))
        step.substituted, step.next_observation = taken != wanted, following
        yield step
        observation, done = following, terminated or truncated


def _closest_offer(problem: Problem, slot: int, offers: IntArray) -> int:
    """Return the index of the slot among the offers, or else of the offer that is closest in cost."""
    cost_gap = walk_m = problem.layout.distance(slot, offers)
    if problem.stock_rule == Recorded.name:
        out_m, in_m = problem.trip_m, problem.putaway_trip_m
        cost_gap = abs(out_m[offers] + in_m[offers] - out_m[slot] - in_m[slot])
    return int(np.lexsort((walk_m, cost_gap, offers != slot, offers == EMPTY))[0])
