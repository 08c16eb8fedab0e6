import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import slotbench
from floors import as_matrix, as_walkways
from slotbench import EMPTY, Catalogue, InputError, Layout, OrderBook, Orders, PickFace, UnitLoad
from slotbench.kit import Rollout, Tours, play

POLICIES = """random col farthest-open longest-open dedicated cbaa dmsa arb[support=0] mcbh asbh
    arm-exchange[support=0,confidence=0] qap[effort=0.001,exact=0] optimize[effort=0.001]
    asbh[refit=10]""".split()
LAYOUT = Layout(
    3, 4, levels=2, zones={"Cold": {"aisles": [1]}, "high": {"aisles": [3], "levels": [2]}}
)


def scenario_of(zones, layout=LAYOUT, seed=0, **settings):
    rng, n = np.random.default_rng(seed), len(zones)
    baskets = [rng.choice(n, rng.integers(1, min(n, 3) + 1), replace=False) for _ in range(80)]
    orders = Orders.from_baskets(baskets, n_skus=n)
    catalogue = Catalogue(tuple(f"S{i}" for i in range(n)), rng.random(n), tuple(zones))
    book = OrderBook(catalogue, orders[:40], orders[40:])
    return slotbench.Scenario("zoned", layout, book, **{"stock": PickFace(8, 0.4)} | settings)


def check_zones(scenario, policy):
    """Assert that every load is in its SKU's zone, comparing the zones by name."""
    instance, layout = scenario.instance(0), scenario.layout
    slots = play(instance, slotbench.load_policy(policy)).slots
    given = instance.opening_slots != EMPTY
    skus = [*instance.schedule.opening[given], *instance.schedule.opening[~given]]
    skus, slots = [*skus, *instance.schedule.arrivals], [*instance.opening_slots[given], *slots]
    assert not set(slots) & set(layout.blocked)
    found = [layout.zone_names[zone].lower() for zone in layout.zone[slots]]
    assert found == [scenario.orders.catalogue.zones[sku] for sku in skus]


@st.composite
def zoned(draw):
    layout = draw(st.sampled_from([LAYOUT, as_walkways(LAYOUT), as_matrix(LAYOUT, ["location"])]))
    sizes = draw(st.lists(st.integers(6, 12), min_size=2, max_size=2))
    labels = np.repeat(["a", "b", ""], [*sizes, layout.n_slots - sum(sizes)])
    rng = np.random.default_rng(draw(st.integers(0, 99)))
    layout = layout.with_zones(rng.permutation(labels).tolist())
    layout = layout.replace(blocked=np.flatnonzero(layout.zone == 0)[:3], level_m=[0, 2])
    stock = draw(st.sampled_from([PickFace(8, 0.4), UnitLoad(0.5), UnitLoad(1)]))
    spare = 3 * isinstance(stock, UnitLoad)
    counts = [draw(st.integers(1, size - spare) | st.just(size - spare)) for size in sizes]
    zones = rng.permutation(np.repeat(["a", "b", ""], [*counts, draw(st.integers(0, 9))])).tolist()
    opening = draw(st.sampled_from(["empty", "random", "stale"]))
    return scenario_of(zones, layout, rng.integers(99), stock=stock, opening=opening)


@settings(max_examples=20)
@given(zoned())
def test_no_policy_breaks_a_zone_or_runs_out_of_slots(scenario):
    for policy in POLICIES:
        check_zones(scenario, policy)


class First(slotbench.Policy):
    def choose(self, state):
        return next(slot for slot in range(state.layout.n_slots) if state.is_free(slot))


class Last(slotbench.WavePolicy):
    def place_wave(self, state):
        return state.free_slots[-len(state.wave) :]


class FromTheBack(slotbench.PlannedPolicy):
    def plan(self, problem, rng):
        layout, owner = problem.layout, np.full(problem.layout.n_slots, EMPTY)
        slots = np.argsort(layout.positions * layout.block - layout.position, kind="stable")
        owner[slots[: len(problem.catalogue)]] = problem.history.most_ordered_first
        assert problem.tour_lengths(problem.history, slots[: len(problem.catalogue)]).all()
        return owner


MIXED = ["cold", "", "high"] * 6


@pytest.mark.parametrize("policy", [First, Last, FromTheBack])
def test_a_policy_without_zone_logic_still_respects_zones(policy):
    check_zones(scenario_of(MIXED), policy)


def test_a_planned_policy_plans_within_each_zone():
    instance = scenario_of(MIXED).instance(0)
    slots = play(instance, slotbench.load_policy("dedicated")).slots[:18]
    for zone in range(3):
        own = slots[LAYOUT.zone[slots] == zone]  # the most ordered arrive first
        assert own.tolist() == [s for s in LAYOUT.nearest_first if LAYOUT.zone[s] == zone][:6]


def test_a_slot_outside_the_zone_is_refused_by_name():
    class AlwaysSlotZero(slotbench.Policy):
        def choose(self, state):
            return 0

    with pytest.raises(slotbench.IllegalSlotError, match="slot 0 is in the zone 'Cold', and SKU"):
        slotbench.simulate(scenario_of(MIXED), AlwaysSlotZero)


@pytest.mark.parametrize(
    ("zones", "stock", "message"),
    [
        (
            ["high"] * 11,
            PickFace(),
            "11 SKUs need a slot each, but the zone 'high' has 8: 3 too few",
        ),
        (["high"] * 7, UnitLoad(), "the zone 'high' has 8: 2 too few"),
        (["cold", "dry"], PickFace(), "'S1', are in the zone 'dry', which has no slots"),
    ],
)
def test_a_zone_that_is_too_small_is_refused_before_the_run(zones, stock, message):
    with pytest.raises(InputError, match=message):
        scenario_of(zones, stock=stock).instance(0)


def test_a_sku_without_a_zone_takes_that_of_its_opening_slot():
    instance = scenario_of(["", "cold", ""], opening={"S0": 0, "S1": 20, "S2": 21}).instance(0)
    assert instance.problem.sku_zone.tolist() == [1, 1, 0]
    assert instance.opening_slots[np.argsort(instance.schedule.opening)].tolist() == [0, EMPTY, 21]


@pytest.mark.parametrize("stock", [PickFace(8, 0.4), UnitLoad(0.8)])
def test_a_rollout_respects_zones(stock):
    class RollingOut(Last):
        def place_wave(self, state):
            rest = Rollout(state, 30, self.rng).play(First())
            assert (LAYOUT.zone[rest.slots[: len(state.wave)]] == state.zone).all()
            return super().place_wave(state)

    check_zones(scenario_of(MIXED[:9], stock=stock), RollingOut)


def test_tours_refuse_changes_that_break_a_zone():
    problem = scenario_of(["cold", "", "cold"]).instance(0).problem
    tours = Tours(problem, problem.history, np.array([0, 20, 15]))
    assert tours.gain(15, 1) > 0
    assert tours.gain(0, 20) == tours.gain(20, 1) == -np.inf
    assert np.isinf(tours.added(1, [1, 21])).tolist() == [True, False]
    with pytest.raises(slotbench.IllegalSlotError, match="zone"):
        tours.swap(0, 20)
