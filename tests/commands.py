"""Helpers for the tests that start commands and write plugins."""

import shutil
import signal
import subprocess
import sysconfig
import time
from pathlib import Path
from textwrap import dedent

import pandas as pd

SLOTBENCH = shutil.which("slotbench", path=sysconfig.get_path("scripts"))
NEAR, FAR = 66, 140  # metres on `tiny` with the nearest free slot, and with the farthest
_POLICY = """
import os
from pathlib import Path
import slotbench
{top}
class P(slotbench.Policy):
    def __init__(self, k=None):
        self.k = k
    def choose(self, s):
        return int(s.free_slots[(int({sign}) * s.layout.exit_distance[s.free_slots]).argmin()])
slotbench_policies = slotbench.hookimpl(lambda: {{"{name}": P}})
"""


def signed_policy(name, sign, top=""):
    """A plugin whose policy drives NEAR if the expression `sign` is 1, and FAR if it is -1."""
    return _POLICY.format(name=name, sign=sign, top=dedent(top))


def start(*arguments, **keywords):
    """Starts a command as a terminal would: in a process group of its own, heeding Ctrl-C."""
    return subprocess.Popen(
        [SLOTBENCH, *map(str, arguments)],
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
        text=True,
        **keywords,
    )


def wait_for(condition, seconds=180):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.05)


def runs(folder="slotbench-results"):
    return pd.read_csv(Path(folder) / "runs.csv")


def metres():
    """The mean of each policy in the last command's runs, none of which may have failed."""
    assert runs().error.dropna().tolist() == []
    return runs().groupby("policy").total_m.mean().to_dict()
