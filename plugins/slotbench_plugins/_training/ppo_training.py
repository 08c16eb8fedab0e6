"""Training `ppo`, after imitation if a teacher is given.

Recorded stock is trained by `paired_ppo`, unit-load stock by `wave_ppo`, and pick-face stock by
Stable-Baselines3 on the marginal reward.
Training goes in rounds. After each, the exported networks are scored on the validation seeds, and
for each stock rule the round that scored best is written: a round of PPO, never the starting point.
"""

import math
from itertools import count
from typing import Any

import gymnasium
import numpy as np
import pandas as pd
import torch
from stable_baselines3 import PPO

from slotbench import Policy, Recorded, Scenario, UnitLoad
from slotbench.sb3 import SharedSlotPolicy, TrainVecEnv
from slotbench.shell import Progress
from slotbench.wrappers import demonstrate
from slotbench_plugins._training import paired_ppo, wave_ppo
from slotbench_plugins._training.run import TrainingRun
from slotbench_plugins.agent_file import Arrays, arrays_of
from slotbench_plugins.ppo import Ppo

_ENVS, _ROUNDS = 8, 10
# The marginal reward already includes a slot's opportunity cost, so later rewards are ignored.
_SETTINGS: dict[str, Any] = {"gamma": 0.0, "learning_rate": 2e-3, "n_epochs": 3, "batch_size": 512}
_DEMONSTRATIONS, _IMITATION_BATCHES = 40_000, 2000


class _MarginalPpo:
    """Stable-Baselines3's PPO on the marginal reward, with the methods of `PairedPpo`."""

    def __init__(self, scenarios: list[Scenario], seed: int, total_steps: int) -> None:
        envs = _ENVS * math.ceil(len(scenarios) / _ENVS)
        rollout = int(np.clip(total_steps // (_ROUNDS * envs * 64), 1, 4)) * 64
        self._model = PPO(
            SharedSlotPolicy,  # type: ignore[arg-type, unused-ignore]
            TrainVecEnv(scenarios, envs),
            n_steps=rollout,
            seed=seed,
            device="cpu",
            **_SETTINGS,
        )
        self.policy: Any = self._model.policy
        self.settings = {**_SETTINGS, "n_steps": rollout, "n_envs": envs}

    def learn(self, done: int) -> int:
        """Learn from one rollout, and return the steps that it took."""
        before = self._model.num_timesteps
        return int(self._model.learn(1, reset_num_timesteps=False).num_timesteps - before)


_Learner = _MarginalPpo | paired_ppo.PairedPpo | wave_ppo.WavePpo


def train_ppo(
    run: TrainingRun, steps: int, teacher: Policy | None, progress: Progress
) -> pd.DataFrame:
    """Train a network for each stock rule, write the agent, and return the learning curve."""
    torch.set_num_threads(1)
    saved = run.resume()
    done = int(run.curve[-1]["steps"]) if saved else 0
    progress(
        done, steps, "imitating" if teacher and not saved else "starting; the first run compiles"
    )
    seed = run.first_seed + done
    models = {rule: _new_model(rule, group, seed, steps) for rule, group in run.groups.items()}
    best = {rule: _with_prefix(saved or {}, f"best {rule}") for rule in models}
    for rule, model in models.items():
        if saved:
            model.policy.load_state_dict(
                {k: torch.tensor(v) for k, v in _with_prefix(saved, rule).items()}
            )
        elif teacher:
            _imitate(model.policy, *_demonstrations(run.groups[rule], teacher, run.first_seed))
    if not saved:
        _end_round(run, models, best, done)
    taken = dict.fromkeys(models, done)  # rollouts may differ in length between the rules
    while done < steps:
        until = min(done + max(steps // _ROUNDS, 1), steps)
        while done < until:  # a rollout at a time, to show progress
            behind = min(taken, key=taken.__getitem__)
            taken[behind] += models[behind].learn(taken[behind])
            done = min(taken.values())
            progress(min(done, steps), steps, f"{run.curve[-1]['validation_vs_col']:.3f} of col")
        _end_round(run, models, best, done)
    kept = {rule: min(run.curve[1:], key=lambda point: point[rule]) for rule in models}
    return run.finish(
        arrays_of(best),
        steps=done,
        kept_after_steps=max(point["steps"] for point in kept.values()),
        first_training_seed=run.first_seed,
        settings={key: value for each in models.values() for key, value in each.settings.items()},
        start_vs_col=run.curve[0]["validation_vs_col"],
        validation_vs_col=float(np.mean([point[rule] for rule, point in kept.items()])),
    )


def _new_model(rule: str, scenarios: list[Scenario], seed: int, steps: int) -> _Learner:
    if rule == Recorded.name:
        return paired_ppo.PairedPpo(scenarios, seed, steps, paired_ppo.Settings())
    if rule == UnitLoad.name:
        return wave_ppo.WavePpo(scenarios, seed, steps, wave_ppo.Settings())
    return _MarginalPpo(scenarios, seed, steps)


def usual_steps(run: TrainingRun) -> int:
    """Return the default length of a run. On unit-load stock alone, that is about 1,000 episodes."""
    if list(run.groups) == [UnitLoad.name]:
        schedule = run.groups[UnitLoad.name][0].instance(run.first_seed).schedule
        return min(1000 * (len(schedule.opening) + len(schedule.arrivals)), 15_000_000)
    return 2_000_000 if list(run.groups) == [Recorded.name] else 100_000


def _end_round(
    run: TrainingRun, models: dict[str, _Learner], best: dict[str, Arrays], done: int
) -> None:
    """Validate each network, keep it in `best` if it is the best so far, and write the checkpoint."""
    scores: dict[str, float] = {}
    arrays: Arrays = {}
    for rule, model in models.items():
        network = model.policy.weights()
        scores[rule] = run.validate(Ppo(arrays_of({rule: network})), rule)
        if done and all(scores[rule] < point[rule] for point in run.curve[1:]):
            best[rule] = network
        arrays |= {
            f"{rule}/{name}": value.numpy() for name, value in model.policy.state_dict().items()
        }
        arrays |= {f"best {rule}/{name}": value for name, value in best[rule].items()}
    run.checkpoint(
        arrays, steps=done, validation_vs_col=float(np.mean([*scores.values()])), **scores
    )


def _with_prefix(arrays: Arrays, name: str) -> Arrays:
    """Return the arrays whose keys start with `name/`, without that prefix."""
    return {
        key.removeprefix(f"{name}/"): value
        for key, value in arrays.items()
        if key.startswith(f"{name}/")
    }


def _demonstrations(
    scenarios: list[Scenario], teacher: Policy, seed: int
) -> tuple[torch.Tensor, torch.Tensor]:
    """Return the teacher's observations and actions, sampled from many episodes."""
    rng, observations, actions = np.random.default_rng(seed), [], []
    booked = any(each.notice_hours for each in scenarios)
    for episode in count():
        env = gymnasium.make(
            "slotbench:PutAwayTrain-v0", scenario=scenarios[episode % len(scenarios)], booked=booked
        )
        for step, shown in enumerate(demonstrate(teacher, env, seed + episode)):
            if step < 50 or rng.random() < 0.3:
                observations.append(shown.observation)
                actions.append(shown.action)
        if episode + 1 >= len(scenarios) and (len(actions) >= _DEMONSTRATIONS or episode >= 20):
            break
    return torch.tensor(np.array(observations)), torch.tensor(actions)


def _imitate(policy: Any, observations: torch.Tensor, actions: torch.Tensor) -> None:
    """Train the policy by behaviour cloning: maximise the likelihood of the teacher's actions."""
    batches = min(_IMITATION_BATCHES, len(actions) // 8 + 100)
    optimizer = torch.optim.Adam(policy.parameters())
    schedule = torch.optim.lr_scheduler.OneCycleLR(optimizer, 0.01, total_steps=batches)
    for _ in range(batches):
        batch = torch.randint(len(actions), (256,))
        optimizer.zero_grad()
        (-policy.get_distribution(observations[batch]).log_prob(actions[batch]).mean()).backward()
        optimizer.step()
        schedule.step()
