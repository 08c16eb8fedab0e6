"""`optimize` against `qap` on `site`, with the effort of `qap` set so that both take the same CPU time.

The effort is found on a training seed, and the two are then ranked on seeds 0 to 9.
"""

import logging

import slotbench
import slotbench_leaderboard
from slotbench import kit

TRIAL_EFFORT = 20


def seconds(policy: str) -> float:
    instance = slotbench.load_scenario("site").instance(kit.FIRST_TRAINING_SEED)
    return kit.play(instance, slotbench.load_policy(policy)).policy_seconds


if __name__ == "__main__":
    logging.disable(logging.WARNING)
    for name in ("optimize", "qap"):  # compiles the kernels
        seconds(f"{name}[effort=0.01]")
    ratio = seconds("optimize") / seconds(f"qap[effort={TRIAL_EFFORT}]")
    rival = f"qap[effort={TRIAL_EFFORT * ratio:.0f}]"
    board = slotbench_leaderboard.run("site", ["optimize", rival], seeds=10, baseline=rival)
    print(board.standings.set_index("policy")[["saving_pct", "saving_low", "saving_high"]])
    print(board.runs.groupby("policy").policy_seconds.mean())
