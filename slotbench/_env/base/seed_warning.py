"""Noticing that `PutAway-v0` is being trained on the leaderboard's own instances."""

import traceback
import warnings
from weakref import WeakSet

from slotbench._simulation.scenario import FIRST_TRAINING_SEED

# Modules through which learners, rather than evaluations, reset their envs.
_COLLECTORS = (
    "stable_baselines3.common.vec_env",
    "gymnasium.vector",
    "ray.rllib",
    "tianshou.env",
    "torchrl.collectors",
)
_warned: WeakSet[object] = WeakSet()


class SeedWarning:
    """Warns once for an env, or once for all those of a vector env.

    Scoring an agent on such a seed is proper, so it takes a sign of training: a vector env that
    passes the seed, or a loop that runs on from that episode into unseeded ones.
    """

    def before_reset(self, seed: int | None, finished_seed: int | None) -> None:
        used = finished_seed if seed is None else seed
        if used is None or not 0 <= used < FIRST_TRAINING_SEED or self in _warned:
            return
        owners = [
            frame.f_locals.get("self", self)
            for frame, _ in traceback.walk_stack(None)
            if frame.f_globals.get("__name__", "").startswith(_COLLECTORS)
        ]
        if not owners and seed is not None:
            return
        if not owners or owners[0] not in _warned:
            warnings.warn(
                f"PutAway-v0 seems to be training on seed {used}, which is one of the leaderboard's "
                "test instances. Give the env and the learner seeds from 1,000 up, or train on "
                "PutAwayTrain-v0, where any seed is safe.",
                stacklevel=3,
            )
        _warned.update([self, *owners[:1]])
