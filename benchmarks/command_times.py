"""The table of docs/performance.md on the longer commands: each once, with its kernels compiled.

Run it on a quiet machine. It needs the `rl` extra and the log of `wepa`.
"""

import resource
import shlex
import subprocess
import sys
import tempfile
import time

WARM_UP = (
    "run --seeds 1",
    "train es -s tiny -s pallet-flow --generations 1 --out warm.npz",
    "train ppo -s tiny -s pallet-flow --steps 1000 --out warm.npz",
)
COMMANDS = (
    "tune arb -s grocery",
    "train es -s pallet-flow --out a.npz",
    "train es -s wepa --out b.npz",
    "train ppo -s pallet-flow --out c.npz",
    "train ppo -s grocery-live --out d.npz",
    "reproduce --quick",
)


def seconds(command: str, folder: str) -> tuple[float, float]:
    """Run a command, and return its elapsed time and the CPU time of all its processes."""
    before, began = resource.getrusage(resource.RUSAGE_CHILDREN), time.perf_counter()
    words = [sys.executable, "-m", "slotbench", *shlex.split(command)]
    subprocess.run(words, check=True, capture_output=True, cwd=folder)
    elapsed, after = time.perf_counter() - began, resource.getrusage(resource.RUSAGE_CHILDREN)
    return elapsed, after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        for command in WARM_UP:
            seconds(command, scratch)
        print("| command | elapsed | CPU time |\n|---|---|---|")
        for command in COMMANDS:
            elapsed, cpu = seconds(command, scratch)
            shown = command.partition(" --out")[0]
            print(f"| `slotbench {shown}` | {elapsed:.0f} s | {cpu:.0f} s |", flush=True)
