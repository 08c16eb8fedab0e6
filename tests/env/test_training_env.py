import copy
import dataclasses
import pickle
import warnings

import gymnasium
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env

import slotbench
from cases import SMALL_ARTOOL, SMALL_GROCERY, static
from slotbench import EMPTY, IllegalSlotError, InputError, Layout, Orders, kit
from slotbench._env.training.estimate import LOAD_WEIGHTS
from slotbench.wrappers import demonstrate

ID = "slotbench:PutAwayTrain-v0"
LIVE = "grocery-live[skus=70,history=800,orders=2000]"
PALLET = "pallet[skus=300,history=30,orders=45]"
BOTH = pytest.mark.parametrize("scenario", [SMALL_ARTOOL, SMALL_GROCERY])


def make(scenario, **arguments):
    return gymnasium.make(ID, scenario=scenario, **arguments)


def random_steps(env, seed):
    """Yields before each random step, with the observation by column."""
    (rows, _), done, rng = env.reset(seed=seed), False, np.random.default_rng(0)
    while not done:
        yield dict(zip(env.unwrapped.columns, rows.T, strict=True))
        rows, _, done, _, _ = env.step(rng.integers(env.action_space.n))


@pytest.mark.parametrize("split", ["train", "validation", "test"])
@pytest.mark.parametrize("scenario", ["tiny", SMALL_ARTOOL, LIVE, PALLET])
def test_it_passes_check_env(scenario, split):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        check_env(make(scenario, split=split).unwrapped)


@pytest.mark.parametrize("reward", ["marginal", "driven"])
@pytest.mark.parametrize("scenario", [SMALL_ARTOOL, LIVE])
def test_it_drives_the_metres_of_put_away_v0(scenario, reward):
    env = make(scenario, split="test", reward=reward)
    plain = gymnasium.make("slotbench:PutAway-v0", scenario=scenario, on_invalid="raise")
    env.reset(seed=3), plain.reset(seed=3)
    rng, done, rewards = np.random.default_rng(0), False, []
    while not done:
        action = rng.integers(32)
        _, driven, _, _, expected = plain.step(env.unwrapped.offers[action])
        observation, rewarded, done, _, info = env.step(action)
        assert observation in env.observation_space
        assert info.items() <= {k: v for k, v in expected.items() if k != "action_mask"}.items()
        rewards.append((rewarded, driven))
    rewarded, driven = np.transpose(rewards)
    if reward == "driven":
        assert (rewarded == driven).all()
    else:
        assert (rewarded < 0).mean() > 0.7


@pytest.mark.parametrize("count", [1, 7, 32, 100])
@BOTH
def test_offers_are_free_and_repeat_only_where_slots_run_short(scenario, count):
    env = make(scenario, offers=count)
    for _ in random_steps(env, 1000):
        offers, free = env.unwrapped.offers, env.unwrapped.state.free_slots
        assert set(offers) <= set(free)
        assert len(set(offers)) == min(count, len(free))


def test_offers_leave_room_for_good_play():
    env = make("artool[size=20,orders=120]")
    for _ in random_steps(env, 1000):
        state, offers = env.unwrapped.state, env.unwrapped.offers
        layout, free, placed = state.layout, state.free_slots, state.wave_slots[:, None]
        assert layout.exit_distance[offers].min() == layout.exit_distance[free].min()
        if state.wave_number and len(placed):
            walks = [
                np.minimum(layout.distance(placed, s).min(0), layout.exit_distance[s])
                for s in (offers, free)
            ]
            assert walks[0].min() == walks[1].min()


@BOTH
def test_the_first_columns_are_those_of_put_away_v0(scenario):
    env = make(scenario)
    for columns in random_steps(env, 1000):
        state, features = env.unwrapped.state, kit.Features(env.unwrapped.state.problem)
        features.update(state)
        assert list(columns)[:19] == list(features.SLOT)
        assert np.allclose(
            [columns[n] for n in features.SLOT], features.slots(env.unwrapped.offers).T, atol=1e-6
        )
        assert np.allclose(np.transpose([columns[n] for n in features.ARRIVAL]), features.arrival())


@pytest.mark.parametrize("entrance", [(1, "front"), (3, "back")])
@BOTH
def test_the_further_columns_equal_a_plain_count(scenario, entrance):
    layout = Layout(5, 4, blocks=2, entrance=entrance)
    env = make(slotbench.load_scenario(scenario).replace(layout=layout), offers=5)
    depth = abs(layout.y - layout.entrance_xy[1]) / layout.depth_m
    trip = layout.entrance_distance + layout.exit_distance
    aisle_distance = (
        np.array([trip[layout.aisle == aisle].min() for aisle in layout.aisle]) / trip.max()
    )
    for columns in random_steps(env, 1001):
        state = env.unwrapped.state
        wave, charged, held = state.wave_slots, state.wave_number > 0, state.occupant
        affinity = state.problem.associations.confidence.toarray()[state.sku]
        affinity = affinity / (affinity.sum() or 1)
        left = np.minimum(
            np.bincount(held[held != EMPTY], minlength=len(affinity)) / state.problem.loads, 1
        )
        for n, slot in enumerate(env.unwrapped.offers):
            aisle = layout.aisle == layout.aisle[slot]
            before = aisle & (depth <= depth[slot])
            there, on_the_way = (sorted(set(held[part]) - {EMPTY}) for part in (aisle, before))
            own = (held[before] == state.sku).sum()
            expected = {
                "wave_depth": charged
                * max(depth[slot] - depth[wave[aisle[wave]]].max(initial=0), 0),
                "wave_beyond": charged
                * max(aisle_distance[slot] - aisle_distance[wave].max(initial=0), 0),
                "aisle_wave_loads": charged * min(aisle[wave].sum() / 30, 1),
                "aisle_present": affinity[there].sum(),
                "before_present": affinity[on_the_way].sum(),
                "aisle_stocked": (affinity * left)[there].sum(),
                "before_stocked": (affinity * left)[on_the_way].sum(),
                "before_same": own / (own + 3),
            }
            assert {name: columns[name][n] for name in expected} == pytest.approx(
                expected, abs=1e-5
            )


def test_the_unit_load_estimate_is_the_weighted_sum_of_its_terms(monkeypatch):
    """With one weight set to 1 and the others to 0, the estimate must follow that term's column."""
    columns = {"round_trip": "door_distance", "round_trip_squared": "door_distance_squared"}
    env, states = make(SMALL_ARTOOL), []
    for _ in random_steps(env, 1000):
        if env.unwrapped.state.wave_number and env.unwrapped.state.step % 5 == 0:
            states.append(copy.deepcopy(env).unwrapped.state)
    for term in LOAD_WEIGHTS:
        for other in LOAD_WEIGHTS:
            monkeypatch.setitem(LOAD_WEIGHTS, other, (0.0, float(other == term)))
        offers, varied = kit.Offers(states[0].problem), False
        for state in states:
            _, rows, added_m = offers.at(state)
            column = rows[:, kit.Offers.COLUMNS.index(columns.get(term, term))]
            if np.ptp(column) > 1e-3:
                varied = True
                # The column `detour` is a concave function of its term; the others are linear.
                assert np.corrcoef(column, added_m)[0, 1] > (0.9 if term == "detour" else 0.9999)
        assert varied, term


def test_the_estimate_follows_what_the_router_says_of_the_history():
    env, agreement = make("grocery-live[skus=300,history=6000,orders=3000]"), []
    for columns in random_steps(env, 1000):
        state = env.unwrapped.state
        if len(state.wave) == 1:  # no other arrival is waiting, so all is in place
            tours = kit.Tours(state.problem, state.history, state.slot_of)
            agreement.append(
                np.corrcoef(tours.added(state.sku, env.unwrapped.offers), columns["detour"])[0, 1]
            )
    assert len(agreement) == 3
    assert np.mean(agreement) > 0.7


def test_a_good_slot_has_a_price_while_faster_skus_could_use_it():
    # One aisle of three slots, at 2, 4 and 6 m there and back. The SKUs are ordered 6, 3 and 1 times.
    scenario = static(Layout(1, 3, sides=1), [[0]] * 600 + [[1]] * 300 + [[2]] * 100, 3, "return")
    env = make(scenario, offers=3, split="test")
    env.reset(seed=0)
    rewards = [copy.deepcopy(env).step(action)[1] for action in range(3)]
    # One back costs 0.6 * 2 m and gives 0.3 * 2 m; two back costs 0.6 * 4 m and gives 0.4 * 2 m.
    assert rewards == pytest.approx([0, -0.6, -1.6], abs=0.05)


@BOTH
def test_later_orders_change_no_earlier_observation_or_reward(scenario):
    scenario = slotbench.load_scenario(scenario)
    book, seen = scenario.orders(0), []
    half = len(book.future) // 2
    for future in (book.future, Orders.join([book.future[:half], book.history[:30]])):
        env = make(scenario.replace(orders=dataclasses.replace(book, future=future)), split="test")
        steps = demonstrate("random", env, seed=0)
        seen.append([step for step in steps if env.unwrapped.state.orders_picked < half])
    assert len(seen[0]) > 60
    np.testing.assert_equal(seen[0], seen[1])


@pytest.mark.parametrize("by_function", [False, True])
def test_no_training_seed_gives_a_files_test_orders(by_function):
    scenario = static(Layout(2, 2), [[0, 1]] * 10, 3, future=[[2]] * 4)
    if by_function:
        scenario = scenario.replace(orders=lambda seed, book=scenario.orders: book)
    for split, tested in (("train", 0), ("test", 4)):
        env = make(scenario, split=split)
        for seed in (0, 999, 1000, 2**40, None):
            list(random_steps(env, seed))
            assert env.unwrapped.state.picked.frequency[2] == tested


def test_training_never_draws_a_leaderboard_seed_and_tests_go_in_turn():
    scenario, drawn = slotbench.load_scenario(SMALL_ARTOOL), []
    env = make(scenario.replace(orders=lambda seed: drawn.append(seed) or scenario.orders(seed)))
    seeds = [env.reset(seed=seed)[1]["seed"] for seed in (0, 1, None, 0, 1234)]
    assert min(drawn) >= 1000
    assert (len(set(seeds)), seeds[3], seeds[4]) == (4, seeds[0], 1234)
    env = make(scenario, split="test")
    assert [env.reset(seed=seed)[1]["seed"] for seed in (None, None, 7, None)] == [0, 1, 7, 8]


@pytest.mark.parametrize("duplicate", [copy.deepcopy, lambda env: pickle.loads(pickle.dumps(env))])
@pytest.mark.parametrize("name", ["PutAway-v0", "PutAwayTrain-v0"])
@BOTH
def test_a_copy_goes_its_own_way_and_can_go_the_same(scenario, name, duplicate):
    env, unbroken = (gymnasium.make(f"slotbench:{name}", scenario=scenario) for _ in range(2))
    for each in (env, unbroken):
        each.reset(seed=1000)
        for _ in range(66):
            each.step(7)
    stray, twin, done = duplicate(env), duplicate(env), False
    while not stray.step(20)[2]:
        pass
    while not done:
        expected = unbroken.step(3)
        np.testing.assert_equal([env.step(3), twin.step(3)], [expected] * 2)
        done = expected[2]
    np.testing.assert_equal(twin.reset(), unbroken.reset())


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"offers": 0}, "offers must be a whole number from 1"),
        ({"offers": 2.5}, "offers must be a whole number"),
        ({"reward": "margin"}, "Did you mean 'marginal'"),
        ({"split": "dev"}, "Choose from: test, train, validation"),
        ({"refit": -1}, "refit must be a whole number"),
        ({"observation": "graph"}, "Choose from: log, offers, raw"),
        ({"observation": "raw", "max_skus": 0}, "max_skus must be a whole number"),
        ({"scenario": "grocer"}, "Did you mean 'grocery'"),
    ],
)
def test_bad_arguments_are_named(arguments, message):
    for maker in (gymnasium.make, gymnasium.make_vec):
        with pytest.raises(InputError, match=message):
            maker(ID, **{"scenario": "tiny", **arguments})


def test_bad_actions_are_named():
    env, envs = (
        make("tiny", offers=4).unwrapped,
        gymnasium.make_vec(ID, 2, scenario="tiny", offers=4),
    )
    with pytest.raises(gymnasium.error.ResetNeeded):
        envs.step([0, 0])
    env.reset(), envs.reset()
    for action in (4, -1, 0.5, [0, 1]):
        with pytest.raises(IllegalSlotError):
            env.step(action)
        with pytest.raises(IllegalSlotError):
            envs.step([action] * 2)


def test_a_slow_sku_that_arrives_first_leaves_the_best_slot_to_a_faster_one():
    scenario = static(Layout(1, 3, sides=1), [[0]] * 600 + [[1]] * 300 + [[2]] * 100, 3, "return")
    instance = scenario.instance(0)
    schedule = dataclasses.replace(instance.schedule, opening=np.array([1, 2, 0]))
    outcome = kit.play(
        dataclasses.replace(instance, schedule=schedule), slotbench.load_policy("greedy")
    )
    assert outcome.slots.tolist() == [1, 2, 0]


@pytest.mark.parametrize("stock", [slotbench.PickFace(50), slotbench.UnitLoad(0.8)])
def test_both_envs_keep_to_zones_on_a_floor_and_mix_with_regular_aisles(stock):
    site = slotbench.load_scenario("site[skus=200,history=300,orders=120]").replace(stock=stock)
    plain = gymnasium.make("slotbench:PutAway-v0", scenario=site, on_invalid="raise")
    envs = gymnasium.make_vec(ID, 2, scenario=[site, "tiny"], split="test")
    (seen, _), (rows, infos) = plain.reset(seed=1000), envs.reset(seed=1000)
    rng, done, state = np.random.default_rng(0), False, plain.unwrapped.state
    while not done:
        offers, actions = envs.envs[0].offers, rng.integers(32, size=2)
        assert set(state.layout.zone[seen["action_mask"] > 0]) == {
            state.problem.sku_zone[state.sku]
        }
        assert seen["action_mask"][offers].all()
        assert rows in envs.observation_space
        assert seen in plain.observation_space
        walks = state.layout.distance(state.wave_slots[:, None], offers).min(axis=0, initial=np.inf)
        doors = (state.layout.entrance_distance + state.layout.exit_distance) / 2
        expected = np.minimum(walks, doors[offers]) / doors.max() * (state.wave_number > 0)
        assert np.allclose(rows[0, :, envs.columns.index("wave_distance")], expected, atol=1e-5)
        seen, _, done, _, info = plain.step(offers[actions[0]])
        rows, _, _, _, infos = envs.step(actions)
    assert infos["pick_m"][0] == info["pick_m"]
