"""The table of docs/performance.md on how the time of an episode grows under recorded stock.

    python benchmarks/growth.py [ROW ...]

The log is made up: loads of random SKUs come and go in small waves, which is the most work for a policy.
The usual site has 5,000 SKUs, 8,000 slots, and 5,000 moves each of history and test. A longer log has
ten times the moves, and a larger site ten times all three. Times are CPU seconds, with the kernels compiled.
"""

import logging
import sys
import time
from collections.abc import Callable, Iterator

import numpy as np
from tabulate import tabulate

import slotbench
from slotbench import kit

SKUS, AISLES, POSITIONS, LEVELS, MOVES = 5000, 20, 50, 4, 5000
NOTICE_HOURS = 24
PROPERTIES = "moved picked booked wave free free_slots occupant slot_of".split()


def site(size: float, length: float) -> slotbench.Scenario:
    """Return a site that is `size` times the usual one, with `length` times its moves."""
    rng, skus, pairs = np.random.default_rng(0), int(SKUS * size), int(MOVES * length)
    moved = (skus * rng.random(pairs) ** 3).astype(int)
    received = 60.0 * np.arange(pairs)
    times = np.append(received, received + 1 + rng.exponential(600, pairs))
    order = np.argsort(times, kind="stable")
    log = slotbench.Movements(
        times[order], np.tile(moved, 2)[order], np.repeat([1, -1], pairs)[order], np.ones(skus, int)
    )
    book = slotbench.MovementBook(slotbench.Catalogue(tuple(map(str, range(skus)))), log, pairs)
    layout = slotbench.Layout(max(int(AISLES * size), 2), POSITIONS, levels=LEVELS)
    return slotbench.Scenario("made-up", layout, book, slotbench.Recorded(1), opening="inherited")


class Reading(slotbench.Policy):
    """Acts as `col`, and reads one property of the state at every step."""

    def __init__(self, name: str) -> None:
        self._name, self._col = name, slotbench.load_policy("col")

    def reset(self, problem: slotbench.Problem, rng: np.random.Generator) -> None:
        self._col.reset(problem, rng)

    def choose(self, state: slotbench.State) -> int:
        getattr(state, self._name)
        return self._col.choose(state)


def work_of(row: str) -> Callable[[slotbench.Scenario], object]:
    if row == "lower_bound":
        return slotbench.lower_bound
    if row in PROPERTIES:
        hours = NOTICE_HOURS * (row == "booked")
        return lambda site: kit.play(site.replace(notice_hours=hours).instance(0), Reading(row))
    return lambda site: kit.play(site.instance(0), slotbench.load_policy(row))


def rows(names: list[str]) -> Iterator[list[object]]:
    tiny, *sites = (site(*each) for each in ((0.05, 0.2), (1, 1), (1, 10), (10, 10)))
    for name in names:
        work, seconds = work_of(name), []
        work(tiny)
        for each in sites:
            began = time.process_time()
            work(each)
            seconds.append(time.process_time() - began)
        label = f"`col`, reading `state.{name}`" if name in PROPERTIES else f"`{name}`"
        print(label, *np.round(seconds, 2), file=sys.stderr)
        yield [label, seconds[0], seconds[1] / seconds[0], seconds[2] / seconds[0]]


if __name__ == "__main__":
    logging.disable(logging.WARNING)
    policies = slotbench.registered().query("plugin == 'slotbench-policies'").name
    table = rows(sys.argv[1:] or [*policies, "lower_bound", *PROPERTIES])
    headers = "work", "usual, s", "a longer log, times that", "a larger site, times that"
    print(tabulate(table, headers, "github", floatfmt=("", ".2f", ".0f", ".0f")))
