"""Training `ppo`: MaskablePPO on shaped rewards, after imitation if a teacher is given.

Training goes in rounds. After each, the exported NumPy policy is scored on the validation seeds, and
the round that scored best is the one written: always a round of PPO, never the starting point.
"""

from functools import partial
from itertools import count
from typing import Any

import gymnasium
import numpy as np
import pandas as pd
import torch
from sb3_contrib import MaskablePPO
from stable_baselines3.common.vec_env import DummyVecEnv

from slotbench import Policy, Scenario
from slotbench._commands.output import Progress
from slotbench._env.put_away import PutAwayEnv
from slotbench.kit import FloatArray
from slotbench.wrappers import DenseReward, FlatObservation, TopKAction, demonstrate
from slotbench_plugins._training.network import SharedSlotPolicy
from slotbench_plugins._training.run import TrainingRun
from slotbench_plugins.ppo import OFFERS, Ppo

_ENVS, _ROUNDS = 8, 10
_SETTINGS: dict[str, Any] = {"n_epochs": 3, "gamma": 0.998, "gae_lambda": 0.97, "batch_size": 512}
_DEMONSTRATIONS, _IMITATION_BATCHES = 40_000, 4000


def training_env(scenario: Scenario) -> gymnasium.Env[Any, Any]:
    layout = scenario.layout
    typical_m = float((layout.entrance_distance + layout.exit_distance).mean())
    shaped = DenseReward(FlatObservation(TopKAction(PutAwayEnv(scenario), OFFERS)))
    return gymnasium.wrappers.TransformReward(shaped, lambda reward: float(reward) / typical_m)


def new_model(run: TrainingRun, steps: int, seed: int, fine_tuning: bool) -> MaskablePPO:
    scenarios = [
        run.scenarios[i % len(run.scenarios)] for i in range(max(_ENVS, len(run.scenarios)))
    ]
    return MaskablePPO(
        SharedSlotPolicy,
        DummyVecEnv([partial(training_env, scenario) for scenario in scenarios]),
        learning_rate=2e-4 if fine_tuning else 3e-3,
        n_steps=int(np.clip(steps // (_ROUNDS * len(scenarios) * 64), 1, 16)) * 64,
        seed=seed,
        device="cpu",
        **_SETTINGS,
    )


def reinforce(
    run: TrainingRun, steps: int, teacher: Policy | None, progress: Progress
) -> pd.DataFrame:
    torch.set_num_threads(1)
    saved = run.resume()
    done = int(run.curve[-1]["steps"]) if saved else 0
    model = new_model(run, steps, run.first_seed + done, teacher is not None)
    scorer: Any = model.policy.mlp_extractor
    best: dict[str, FloatArray] = {}

    def keep_round() -> None:
        weights = scorer.export()
        score = run.validate(Ppo(weights))
        if done and score <= min([score, *(p["validation_vs_col"] for p in run.curve[1:])]):
            best.update({f"best/{name}": array for name, array in weights.items()})
        network = {name: value.numpy() for name, value in model.policy.state_dict().items()}
        run.checkpoint({**network, **best}, steps=done, validation_vs_col=score)
        progress(min(done, steps), steps, f"{score:.3f} of col")

    if saved:
        best = {name: saved.pop(name) for name in list(saved) if name.startswith("best/")}
        model.policy.load_state_dict({name: torch.tensor(array) for name, array in saved.items()})
    else:
        progress(0, steps, "imitating" if teacher else "starting")
        shown = _demonstrations(run, teacher or "random", _DEMONSTRATIONS if teacher else 1000)
        scorer.standardise(shown[0])
        if teacher:
            _imitate(scorer, *shown)
        keep_round()
    resumed_at = done
    while done < steps:
        until = min(done + max(steps // _ROUNDS, 1), steps)
        while done < until:  # a rollout at a time, to show progress
            model.learn(1, reset_num_timesteps=False)
            done = resumed_at + model.num_timesteps
            progress(min(done, steps), steps, f"{run.curve[-1]['validation_vs_col']:.3f} of col")
        keep_round()
    chosen = min(run.curve[1:], key=lambda point: point["validation_vs_col"])
    return run.finish(
        {name.removeprefix("best/"): array for name, array in best.items()},
        steps=done,
        kept_after_steps=chosen["steps"],
        first_training_seed=run.first_seed,
        settings={**_SETTINGS, "learning_rate": model.learning_rate, "n_steps": model.n_steps},
        start_vs_col=run.curve[0]["validation_vs_col"],
        validation_vs_col=chosen["validation_vs_col"],
    )


def _demonstrations(
    run: TrainingRun, teacher: Policy | str, wanted: int
) -> tuple[torch.Tensor, torch.Tensor]:
    """Observations and actions: a sample of each episode, so that many instances are seen."""
    rng = np.random.default_rng(run.first_seed)
    observations, actions = [], []
    for episode in count():
        env = FlatObservation(
            TopKAction(PutAwayEnv(run.scenarios[episode % len(run.scenarios)]), OFFERS)
        )
        for step, shown in enumerate(demonstrate(teacher, env, run.first_seed + episode)):
            if step < 50 or rng.random() < 0.15:
                observations.append(shown.observation)
                actions.append(shown.action)
        if episode + 1 >= len(run.scenarios) and (len(actions) >= wanted or episode >= 100):
            break
    return torch.tensor(np.array(observations)), torch.tensor(actions)


def _imitate(scorer: Any, observations: torch.Tensor, actions: torch.Tensor) -> None:
    batches = min(_IMITATION_BATCHES, len(actions) // 8 + 100)
    optimizer = torch.optim.Adam(scorer.parameters())
    schedule = torch.optim.lr_scheduler.OneCycleLR(optimizer, 0.02, total_steps=batches)
    for _ in range(batches):
        batch = torch.randint(len(actions), (256,))
        flat = observations[batch]
        scores = scorer.forward_actor(flat).masked_fill(flat[:, -OFFERS:] == 0, -1e8)
        optimizer.zero_grad()
        torch.nn.functional.cross_entropy(scores, actions[batch]).backward()
        optimizer.step()
        schedule.step()
