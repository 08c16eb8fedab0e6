"""Record a teacher with hindsight as a Minari dataset, for imitation or offline RL. See --help.

It needs `pip install "minari[hdf5]"`. Load the result with `minari.load_dataset`.
"""

import gymnasium
import minari
import numpy as np
import typer
from minari.data_collector import EpisodeBuffer

import slotbench
from slotbench import kit
from slotbench.wrappers import demonstrate


def record(env: gymnasium.Env, scenario: slotbench.Scenario, seed: int) -> EpisodeBuffer:
    # The teacher is shown the future of the very instance that the env starts for this seed.
    teacher = kit.WithHindsight(slotbench.load_policy("optimize"), scenario.instance(seed))
    steps = list(demonstrate(teacher, env, seed))
    return EpisodeBuffer(
        seed=seed,
        observations=np.array([steps[0].observation, *(step.next_observation for step in steps)]),
        actions=np.array([step.action for step in steps]),
        rewards=[step.reward for step in steps],
        terminations=[step is steps[-1] for step in steps],
        truncations=[False] * len(steps),
        # Minari has an info for the reset, and then one for each step.
        infos={"substituted": np.array([False, *(step.substituted for step in steps)])},
    )


def main(
    scenario: str = "pallet-flow[days=14]", episodes: int = 5, name: str = "slotbench/hindsight-v0"
) -> None:
    env = gymnasium.make("slotbench:PutAwayTrain-v0", scenario=scenario, reward="driven")
    training = slotbench.load_scenario(scenario).for_training()
    seeds = range(kit.FIRST_TRAINING_SEED, kit.FIRST_TRAINING_SEED + episodes)
    buffers = [record(env, training, seed) for seed in seeds]
    dataset = minari.create_dataset_from_buffers(
        name,
        buffers,
        env,
        algorithm_name="optimize, with hindsight",
        description=f"Training seeds of {scenario}. The rewards are minus the metres driven.",
    )
    print(f"Recorded {dataset.total_steps:,} steps as {name}.")


if __name__ == "__main__":
    typer.run(main)
