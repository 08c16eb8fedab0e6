from itertools import permutations

import numpy as np
import pytest

import slotbench
from cases import static
from slotbench import Layout, kit
from slotbench_plugins.optimize import Optimize


@pytest.mark.parametrize(
    ("router", "layout"),
    [
        ("s-shape", Layout(4, 2, sides=1)),
        ("return", Layout(2, 4, sides=1, position_pitch=2.5)),
        ("largest-gap", Layout(4, 2, sides=1, position_pitch=6, entrance=(2, "front"))),
        ("optimal", Layout(2, 2, blocks=2, sides=1, exit=(2, "back"))),
    ],
)
@pytest.mark.parametrize("seed", range(3))
def test_it_finds_the_optimum_that_trying_every_slotting_proves(router, layout, seed):
    rng = np.random.default_rng(seed)
    baskets = [rng.choice(7, rng.integers(1, 4), replace=False).tolist() for _ in range(25)]
    metres = np.array(  # of a tour through each set of slots, as bits
        [
            slotbench.route(layout, [s for s in range(8) if bits >> s & 1], router).length
            for bits in range(256)
        ]
    )
    slottings = 1 << np.array(list(permutations(range(8), 7)))
    optimum = sum(metres[slottings[:, basket].sum(axis=1)] for basket in baskets).min()
    found = slotbench.simulate(static(layout, baskets, 7, router), "optimize").pick_m
    assert found == pytest.approx(optimum)


class Counting(Optimize):
    fits = 0

    def fit(self):
        self.fits += 1
        super().fit()


def test_it_refits_when_demand_shifts_and_not_otherwise():
    name, runs = "grocery-drift[skus=200,history=5000,orders=20000,drift={},new=0]", []
    for drift, adapt in ((0, True), (0.3, True), (0.3, False)):
        policy = Counting(effort=0.2, adapt=adapt)
        runs.append((slotbench.simulate(name.format(drift), policy, 1000).total_m, policy.fits))
    assert (runs[0][1], runs[2][1]) == (1, 1)
    assert runs[1][1] > 2
    assert runs[1][0] < 0.98 * runs[2][0]


@pytest.mark.parametrize("router", ["insertion", "return"])
def test_under_unit_load_stock_it_does_as_well_as_the_rules_that_it_starts_from(router):
    scenario = slotbench.load_scenario(
        f"artool[size=12,skus=15,items=6,orders=400,router={router}]"
    )
    instances = [scenario.instance(seed) for seed in range(1000, 1003)]
    ours, *rules = (
        sum(kit.play(instance, slotbench.load_policy(policy)).total_m for instance in instances)
        for policy in ("optimize", "es", "greedy", "col")
    )
    assert ours < rules[0]
    assert ours < 1.02 * min(rules)  # it leaves es only for a rule that is clearly better


def test_a_term_that_only_one_probe_changed_does_not_mislead_the_estimate():
    """On this seed, only one of the 300 probes changes the term for the first aisle."""
    name = "pallet[orders=39]"
    greedy, paper = (slotbench.simulate(name, p, 1013).total_m for p in ("greedy", "arm-exchange"))
    assert greedy < 1.02 * paper
