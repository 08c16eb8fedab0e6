"""The tables of docs/performance.md on recorded stock. They need the data of `wepa`.

`episodes` plays each built-in policy on `wepa`, each in a fresh process.
`training` times the compiled scorer, and the vector env beside CartPole's.
"""

import logging
import resource
import subprocess
import sys
import time
from collections.abc import Iterator

import gymnasium
import numpy as np
from tabulate import tabulate

import slotbench
from slotbench import kit
from slotbench_plugins.es import Es, target_ranks
from training_speed import ENVS

BOUND = "lower_bound"
VECTOR_STEPS = 60_000  # more than four episodes of pallet-flow, so that resets count


def measure(scenario: str, policy: str) -> str:
    def run(name: str) -> object:
        return slotbench.lower_bound(name) if policy == BOUND else slotbench.simulate(name, policy)

    run("pallet-flow[aisles=2,positions=5,history=7,days=7]")  # loads the compiled kernels
    began = time.process_time()
    run(scenario)
    peak_mb = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    return f"{time.process_time() - began:.1f} s, {peak_mb:,.0f} MB"


def in_a_fresh_process(scenario: str, policy: str) -> str:
    return subprocess.check_output([sys.executable, __file__, scenario, policy], text=True).strip()


def scorer_rate(scenario: str) -> float:
    """Return the arrivals that the shipped network scores and plays in a CPU second."""
    episode = kit.RecordedEpisode(slotbench.load_scenario(scenario).instance(0))
    network, repeats = Es().recorded, 3_000_000 // len(episode.rows)
    episode.play(0)
    began = time.process_time()
    for _ in range(repeats):
        episode.play(target_ranks(network, episode.rows))
    return repeats * len(episode.rows) / (time.process_time() - began)


def vector_rates() -> list[float]:
    """Return the steps a CPU second of our vector env and of CartPole's, which take turns."""
    compared = [
        gymnasium.make_vec(name, ENVS, "vector_entry_point", **more)
        for name, more in (
            ("slotbench:PutAwayTrain-v0", {"scenario": "pallet-flow", "reward": "driven"}),
            ("CartPole-v1", {}),
        )
    ]
    rng, seconds = np.random.default_rng(0), np.zeros(2)
    for envs in compared:
        envs.reset(seed=1000)
        envs.step(envs.action_space.sample())
        envs.reset()
    for _ in range(VECTOR_STEPS // 1000):
        for i, envs in enumerate(compared):
            actions = rng.integers(envs.single_action_space.n, size=(1000, ENVS))
            began = time.process_time()
            for action in actions:
                envs.step(action)
            seconds[i] += time.process_time() - began
    return list(ENVS * VECTOR_STEPS / seconds)


def training() -> Iterator[list[str]]:
    for scenario in ("wepa", "pallet-flow"):
        yield [f"compiled scorer, `{scenario}`", f"{scorer_rate(scenario):,.0f}"]
    ours, cartpole = vector_rates()
    yield ["vector env, `pallet-flow`", f"{ours:,.0f}: {ours / cartpole:.2f} of CartPole's"]


if __name__ == "__main__":
    logging.disable(logging.WARNING)
    if sys.argv[1:] == ["episodes"]:
        names = [*slotbench.registered().query("plugin == 'slotbench-policies'").name, BOUND]
        rows = [[f"`{name}`", in_a_fresh_process("wepa", name)] for name in names]
        print(tabulate(rows, ("policy", "an episode of `wepa`"), "github"))
    elif sys.argv[1:] == ["training"]:
        print(tabulate(training(), ("work", "arrivals a CPU second"), "github"))
    elif len(sys.argv) == 3:
        print(measure(*sys.argv[1:]))
    else:
        sys.exit("Give one of: episodes, training.")
