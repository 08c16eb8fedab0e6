from itertools import permutations
from unittest.mock import patch

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import linear_sum_assignment
from scipy.sparse import csr_array

import slotbench
from cases import SMALL_ARTOOL, SMALL_GROCERY, homes, static
from logs import SMALL_FLOW, recorded_scenarios
from public_cases import read_case
from slotbench import EMPTY, Layout
from slotbench._simulation.simulator import Simulator, reset_policy
from slotbench.kit import play, random_stream
from slotbench_plugins import qap
from slotbench_plugins.arm_exchange import _exchange
from slotbench_plugins.dmsa import _association_index, assign

baskets = st.lists(st.lists(st.integers(0, 10), min_size=1, max_size=6), min_size=1, max_size=25)
BY_TURNOVER = [[sku for sku in range(12) if sku <= last] for last in range(12)]  # SKU 0 the most


@pytest.mark.parametrize(
    ("policy", "slots"),
    [
        ("farthest-open", [10, 11, 8, 9, 6, 7, 10]),
        ("longest-open", [0, 1, 2, 3, 4, 5, 6]),
        ("dedicated", [0, 1, 2, 6, 7, 10, 10]),
    ],
)
def test_simple_rules_on_tiny(policy, slots):
    assert slotbench.simulate("tiny", policy).slots[:7].tolist() == slots


class PlainLongestOpen(slotbench.Policy):
    def choose(self, state):
        nearest = state.layout.nearest_first
        return min(nearest[state.free[nearest]], key=lambda slot: state.open_since[slot])


@settings(max_examples=30)
@given(recorded_scenarios(), st.sampled_from([0, 1, 3, 200]))
def test_longest_open_equals_a_scan_of_all_slots_for_each_load(scenario, kept):
    with patch("slotbench_plugins.longest_open._KEPT", kept):
        slots = slotbench.simulate(scenario, "longest-open").slots
    assert slots.tolist() == play(scenario.instance(0), PlainLongestOpen()).slots.tolist()


@pytest.mark.parametrize("scenario", [SMALL_ARTOOL, SMALL_GROCERY, SMALL_FLOW])
def test_longest_open_equals_that_scan_under_each_stock_rule(scenario):
    instance = slotbench.load_scenario(scenario).instance(0)
    slots = play(instance, slotbench.load_policy("longest-open")).slots
    assert slots.tolist() == play(instance, PlainLongestOpen()).slots.tolist()


def test_without_pairs_dmsa_is_random():
    dmsa, random = (slotbench.simulate(SMALL_FLOW, name).slots for name in ("dmsa", "random"))
    assert dmsa.tolist() == random.tolist()


def test_cbaa_keeps_the_fast_class_in_the_aisle_at_the_exit():
    scenario = static(Layout(3, 2, exit=(3, "front")), BY_TURNOVER, 12)
    draws = [homes(scenario, "cbaa[fast=0.33]", seed) for seed in range(5)]
    assert all(set(draw[:4]) == {8, 9, 10, 11} for draw in draws)
    assert len({tuple(draw) for draw in draws}) == 5


def test_dmsa_gives_tables_2_and_3():
    pairs = np.zeros((8, 8))
    pairs[6:, :6] = [[-3, 4, 5, 5, -3, 4], [1, 3, 3, -2, 2, -3]]
    layout = Layout(aisles=1, positions=5, position_pitch=2, end_gap=2)
    free = np.array(
        [layout.slot(1, 4), layout.slot(1, 2, 1), layout.slot(1, 2, 2), layout.slot(1, 1)]
    )
    occupant = np.full(10, EMPTY)
    occupant[np.setdiff1d(range(10), free)] = range(6)
    turnover = np.array([0, 0, 0, 0, 0, 0, 3.5, 2])
    index = _association_index(csr_array(pairs), turnover, np.array([6, 7]), free, layout, occupant)
    assert index.tolist() == [[5.25, 10.5, 10.5, 21], [1, 2, 2, 4]]
    _, chosen = assign(index, np.ones(2, int), np.ones(4, int), np.random.default_rng(0))
    assert index[[0, 1], chosen].tolist() == [21, 2]


@given(baskets)
def test_dmsa_solves_its_wave_as_well_as_enumeration(orders):
    layout = Layout(3, 2)
    scenario = static(layout, orders, 11, opening={str(sku): sku + sku // 2 for sku in range(7)})
    instance = scenario.instance(0)
    state, history = Simulator(instance).state, instance.problem.history
    counts = instance.problem.associations.weighted_count.toarray()

    def index(sku, slot):
        others = state.occupant[(layout.aisle == layout.aisle[slot]) & ~state.free]
        return counts[sku, others].sum() * history.frequency[sku] / layout.exit_distance[slot]

    def fitness(slots):
        return sum(map(index, state.wave, slots))

    chosen = play(instance, slotbench.load_policy("dmsa")).slots
    assert fitness(chosen) == pytest.approx(max(map(fitness, permutations(state.free_slots, 4))))


@pytest.mark.parametrize("scenario", [SMALL_ARTOOL, SMALL_GROCERY])
def test_arb_with_alpha_zero_equals_col(scenario):
    col = slotbench.simulate(scenario, "col").slots.tolist()
    assert (
        slotbench.simulate(scenario, "arb[alpha=0,support=0.01,confidence=0.2]").slots.tolist()
        == col
    )
    assert slotbench.simulate(scenario, "arb[support=0.01,confidence=0.2]").slots.tolist() != col


@pytest.mark.parametrize("alpha", [0.2, "auto"])
def test_arb_takes_the_fittest_slot_at_every_step(alpha):
    simulator = Simulator(slotbench.load_scenario(SMALL_ARTOOL).instance(1))
    state, layout, policy = (
        simulator.state,
        simulator.state.layout,
        slotbench.load_policy(f"arb[alpha={alpha}]"),
    )
    reset_policy(policy, simulator)
    strength = np.pad(state.problem.associations.rules(0.1, 0.5).toarray(), ((0, 0), (0, 1)))
    near = abs(layout.x[:, None] - layout.x) + abs(layout.y[:, None] - layout.y) <= 2
    weights = dict(
        zip(state.history.most_ordered_first, [3, 3, 2, 2, 2, 1, 1, 1, 1, 1], strict=True)
    )
    metres = layout.exit_distance
    while not simulator.done:
        w, most = weights[state.sku], (near.sum(1).max() - 1) * strength[state.sku].max()
        span = (metres.max() - metres.min()) / (metres.max() * metres.min())
        beta = 0.8 if alpha == 0.2 else most / (w * span + most) or 1
        fitness = (1 - beta) * near @ strength[state.sku, state.occupant] + beta * w / metres
        slot = policy.choose(state)
        assert fitness[slot] == pytest.approx(fitness[state.free].max())
        simulator.place(slot)


@given(baskets, st.integers(0, 99))
def test_mcbh_fills_its_reserved_slots_optimally(orders, seed):
    layout = Layout(3, 2)
    scenario = static(layout, orders, 11)
    problem, slot_of = (
        scenario.instance(seed).problem,
        homes(scenario, "mcbh[reserved=0.5,classes=1]", seed),
    )
    fast, rest = np.split(problem.history.most_ordered_first, [6])
    assert np.bincount(layout.aisle[slot_of[fast]]).tolist() == [0, 2, 2, 2]
    counts = problem.associations.weighted_count.toarray()[np.ix_(rest, fast)]
    scores = counts @ (layout.aisle[slot_of[fast], None] == layout.aisle)
    reserved = scores[:, np.setdiff1d(range(12), slot_of[fast])]
    best = reserved[linear_sum_assignment(reserved, maximize=True)].sum()
    assert scores[range(5), slot_of[rest]].sum() == best


def test_mcbh_with_nothing_reserved_keeps_the_classes():
    scenario = static(Layout(3, 2), BY_TURNOVER, 12)
    assert set(homes(scenario, "mcbh[reserved=0,fast=0.33]")[:4]) == {0, 1, 2, 3}


@given(baskets, st.integers(0, 99))
def test_asbh_equals_the_steps_of_the_paper(orders, seed):
    layout = Layout(3, 2, exit=(3, "front"))
    scenario = static(layout, orders, 11)
    counts = scenario.instance(seed).problem.associations.weighted_count.toarray()
    rng = random_stream(seed, "policy")
    available = layout.aisle[rng.permutation(12)[:11]]
    left, expected = rng.permutation(11).tolist(), {}  # max() takes the first of equals
    for aisle in (3, 2, 1):
        members = []
        while len(members) < (available == aisle).sum():
            if members:
                sku = max(left, key=lambda k: counts[members, k].max())
            else:
                pairs = [(x, y) for y in left for x in left if x != y] or [(left[0], left[0])]
                sku = max(pairs, key=lambda pair: counts[pair])[0]
            members.append(sku)
            left.remove(sku)
            expected[sku] = aisle
    assert layout.aisle[homes(scenario, "asbh", seed)].tolist() == [
        expected[sku] for sku in range(11)
    ]


def test_stage_1_snakes_heavy_first_and_by_frequency_within_a_class():
    layout = Layout(aisles=3, positions=2, sides=1)
    scenario = static(layout, BY_TURNOVER[:6], 6, weights=[1, 9, 5, 2, 8, 4])
    line = [1, 4, 2, 5, 0, 3]
    assert homes(scenario, "arm-exchange[stage=1]")[line].tolist() == [0, 1, 3, 2, 4, 5]


@pytest.mark.parametrize(
    ("rules", "line"),
    [
        ([(3, 0)], [1, 2, 3, 0, 4]),
        ([(1, 4), (3, 4)], [0, 1, 4, 2, 3]),  # the rule of higher support wins
        ([(0, 4), (4, 2)], [0, 4, 2, 1, 3]),  # a chain
        ([(4, 1), (1, 4)], [0, 1, 4, 2, 3]),  # mutual rules
    ],
)
def test_the_exchange_moves_a_consequent_behind_its_antecedent(rules, line):
    assert _exchange(np.arange(5), rules).tolist() == line


def test_stage_2_mines_inside_a_class_and_says_when_it_finds_nothing(caplog):
    orders, layout = [[0, 2]] * 4 + [[0]] + [[1]] * 4 + [[0, 1]], Layout(1, 3, sides=1)
    assert homes(static(layout, orders, 3), "arm-exchange").tolist() == [2, 0, 1]
    assert not caplog.text
    assert homes(static(layout, orders, 3, weights=[3, 2, 1]), "arm-exchange").tolist() == [0, 1, 2]
    assert "thresholds=adaptive" in caplog.text


def test_adaptive_thresholds_find_rules_in_small_baskets():
    stage_1, fixed, adaptive = (
        slotbench.simulate(
            "grocery[history=5000,orders=100]", f"arm-exchange[{given}]"
        ).slots.tolist()
        for given in ("stage=1", "", "thresholds=adaptive")
    )
    assert stage_1 == fixed != adaptive


def cost(model, skus):
    pairs = (model.flow[skus[..., :, None], skus[..., None, :]] * model.distance).sum(
        axis=(-1, -2)
    ) / 2
    return pairs + (model.turnover[skus] * model.to_exit).sum(axis=-1)


@pytest.mark.parametrize(("n", "proof_effort"), [(4, 99), (8, 99), (7, 0)])
def test_the_exact_model_equals_enumeration(monkeypatch, n, proof_effort):
    monkeypatch.setattr(qap, "_PROOF_EFFORT", proof_effort)
    rng, layout, slots = np.random.default_rng(n), Layout(3, 2), np.arange(n)
    flow = np.triu(rng.integers(0, 5, (n, n)) * (rng.random((n, n)) < 0.5), 1)
    model = qap._Model(
        flow + flow.T,
        layout.distance(slots[:, None], slots),
        rng.integers(1, 9, n),
        layout.exit_distance[:n],
    )
    best = cost(model, np.array(list(permutations(range(n))))).min()
    assert cost(model, slots) > best == cost(model, qap._solve_exactly(model, slots))


@pytest.mark.parametrize("name", ["nug12", "had20", "nug20", "nug30", "sko42"])
def test_annealing_is_within_two_percent_of_qaplib(public_data, name):
    n, *numbers = map(int, (public_data / "qap" / f"{name}.dat").read_text().split())
    known = int((public_data / "qap" / f"{name}.sln").read_text().split()[1])
    model = qap._Model(*np.array(numbers, np.float32).reshape(2, n, n), np.zeros(n), np.zeros(n))
    found = qap._anneal(model, np.arange(n), 1.0, np.random.default_rng(0))
    assert known <= 2 * cost(model, found) <= 1.02 * known


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("retail", (223.6, 220.8, 198.8)),
        ("online-retail", (343.7, 334.9, 290.3)),
        ("quest", (308.9, 298.2, 269.9)),
    ],
)
def test_the_public_cases_agree_with_an_independent_implementation(public_data, name, expected):
    scenario = read_case(public_data / "cases", name)
    found = [
        np.mean([slotbench.simulate(scenario, policy, seed).order_m.mean() for seed in range(4)])
        for policy in ("cbaa", "mcbh[reserved=0.4]", "asbh")
    ]
    assert found == pytest.approx(expected, rel=0.03)


def test_refitting_learns_from_the_latest_orders_only():
    fits = []

    class Watching(slotbench.WavePolicy):
        def fit(self):
            fits.append(self.problem.history)

        def place_wave(self, state):
            return state.free_slots[: len(state.wave)]

    scenario = slotbench.load_scenario("grocery[skus=70,history=800,orders=4500]")
    slotbench.simulate(scenario, Watching(refit=1500))
    future = scenario.orders(0).future
    assert len(fits) == 3
    for fit, end in zip(fits[1:], [2 * 821, 4 * 821], strict=True):
        assert np.array_equal(fit.skus, future[end - 800 : end].skus)


@pytest.mark.parametrize(
    ("scenario", "policy", "advice"),
    [
        ("grocery[skus=200,history=500,orders=50]", "arb", "Lower support and confidence"),
        ("pallet-flow[aisles=2,positions=5,history=7,days=7]", "arb", "No order of the history"),
        ("grocery[skus=200,history=500,orders=50]", "arb[alpha=0]", None),
    ],
)
def test_arb_says_when_it_has_no_rules_and_so_equals_col(scenario, policy, advice, caplog):
    slots = slotbench.simulate(scenario, policy).slots
    assert slots.tolist() == slotbench.simulate(scenario, "col").slots.tolist()
    assert [advice in message for message in caplog.messages] == [True] * bool(advice)


def test_cbaa_with_a_class_for_each_sku_and_some_empty_is_col_on_the_opening_stock():
    scenario = slotbench.load_scenario("grocery[skus=20,history=300,orders=50]")
    policy = "cbaa[classes=100,fast=0.5,zones=distance]"
    opening = (slotbench.simulate(scenario, each).slots[:20].tolist() for each in (policy, "col"))
    assert next(opening) == next(opening)
