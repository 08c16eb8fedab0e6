"""The features, the offers and the compiled episodes of recorded stock, against plain versions."""

import copy
import pickle
from itertools import pairwise

import gymnasium
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env, data_equivalence
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import slotbench
from logs import SMALL_FLOW, recorded_scenarios
from slotbench import InputError, Movements, kit
from slotbench.wrappers import Agent

TRAIN = "slotbench:PutAwayTrain-v0"


def plain_row(log, wave, index):
    """The features of `wave[index]` after `log`, from lists and with every average decayed in turn."""
    sku, windows = wave[index], np.array([0.03, 0.15, 0.6, 2.5])
    queues = [[0.0] * count for count in log.opening]
    stocks, sums = [log.opening.sum()], np.zeros((2, len(queues), 4))
    now, last_issue, last_stay = 0.0, 0.0, 1.0
    for moved, load in zip(log.skus, log.loads, strict=True):
        if load > 0:
            queues[moved].append(now)
        else:
            turns = 1 / max(stocks[-1], np.mean(stocks), 1)
            now, received = now + turns, queues[moved].pop(0)
            sums /= 1 + turns / windows
            if moved == sku:
                last_issue, last_stay = now, now - received
        sums[int(load > 0), moved] += 1
        stocks.append(stocks[-1] + load)
    held, scale = len(queues[sku]), max(stocks[-1], np.mean(stocks), 1)
    counts = held + wave[: index + 1].count(sku), wave[index:].count(sku), held + wave.count(sku)
    shares = sums[:, sku] / np.maximum(sums.sum(axis=1), 1e-300)
    age = now - queues[sku][0] if held else 0
    times = age / 10 + 1e-3, last_stay / 10 + 1e-3, (now - last_issue) / 10
    logged = 1 + np.log10(np.r_[np.divide(counts, scale), shares.ravel(), times] + 1e-4) / 4
    return [*logged.clip(0, 1), (stocks[-1] + 1) / (stocks[-1] + np.mean(stocks) + 2), 0]


@pytest.mark.parametrize("rounds", [3, 400])  # the longer log makes the averages start again
def test_the_features_equal_plain_ones(rounds):
    skus, loads = [0, 1, 2, 1, 0, 2] * rounds, [1, 2, -1, -2, -1, 1] * rounds
    past, wave = Movements(np.arange(len(skus)), skus, loads, [1, 0, 1, 0]), [0, 3, 0, 1]
    later = Movements([1e6] * 4, wave, [1] * 4, past.closing)
    rows = kit.LoadFeatures.of_log(past, np.array([0, 2]), later)[2:]
    assert rows == pytest.approx(np.array([plain_row(past, wave, i) for i in range(4)]), abs=1e-5)


class ByTargets(slotbench.WavePolicy):
    def __init__(self, targets):
        super().__init__()
        self.targets, self.rows = targets, []

    def fit(self):
        self.features, self.ranked = kit.LoadFeatures(), kit.RankedSlots(self.problem)

    def place_wave(self, state):
        self.rows += list(self.features.of_wave(state))
        targets = self.targets[state.step :][: len(state.wave)]
        slots = self.ranked.nearest_to(state, targets)
        # The first arrival's slot, by sorting.
        layout, trip_m = state.layout, self.problem.trip_m + self.problem.putaway_trip_m
        zone = np.flatnonzero(layout.zone == state.zone)
        zone = sorted(zone, key=lambda slot: (trip_m[slot], layout.exit_distance[slot]))
        stock = len(zone) - len(state.free_slots) + len(state.wave)
        gaps = [abs(rank - targets[0] * stock) for rank in range(len(zone))]
        assert slots[0] == zone[np.where(state.free[zone], gaps, np.inf).argmin()]
        return slots


@given(recorded_scenarios(), st.integers(0, 99))
def test_a_compiled_episode_gives_the_simulators_rows_and_metres(scenario, seed):
    instance = scenario.instance(0)
    episode = kit.RecordedEpisode(instance)
    policy = ByTargets(np.random.default_rng(seed).uniform(-0.2, 1.6, len(episode.rows)))
    assert episode.play(policy.targets) == pytest.approx(kit.play(instance, policy).total_m)
    assert np.array_equal(np.reshape(policy.rows, episode.rows.shape), episode.rows)


@settings(max_examples=25)
@given(recorded_scenarios(), st.sampled_from([1, 3, 32]), st.integers(0, 99))
def test_a_waves_best_slots_are_those_of_one_offer_after_another(scenario, count, seed):
    weights = np.random.default_rng(seed).normal(size=len(kit.RecordedOffers.COLUMNS))

    def score(rows):
        return np.sin(9 * rows @ weights)

    class ByWave(slotbench.WavePolicy):
        def place_wave(self, state):
            return kit.RecordedOffers(self.problem, count).best_slots(state, score)

    class ByArrival(slotbench.Policy):
        def choose(self, state):
            slots, rows, _ = kit.RecordedOffers(self.problem, count).at(state)
            return int(slots[score(rows).argmax()])

    by_wave, by_arrival = (slotbench.simulate(scenario, p()).slots for p in (ByWave, ByArrival))
    assert np.array_equal(by_wave, by_arrival)


@settings(max_examples=25)
@given(
    recorded_scenarios(),
    st.sampled_from([1, 2, 5, 32]),
    st.sampled_from(["driven", "marginal"]),
    st.sampled_from(["NextStep", "SameStep"]),
    st.sampled_from([None, 7]),
)
def test_the_vector_env_equals_the_sync_one(scenario, offers, reward, mode, limit):
    assume(len(slotbench.simulate(scenario, "col").slots))
    more = {"scenario": scenario, "offers": offers, "reward": reward, "split": "test"}
    more["max_episode_steps"] = limit
    sync = gymnasium.make_vec(TRAIN, 2, "sync", {"autoreset_mode": mode}, **more)
    native = gymnasium.make_vec(TRAIN, 2, autoreset_mode=mode, **more)
    assert data_equivalence(sync.reset(seed=0), native.reset(seed=0))
    for step, actions in enumerate(np.random.default_rng(0).integers(offers, size=(120, 2))):
        assert data_equivalence(sync.step(actions), native.step(actions))
        if step % 41 == 40:
            assert np.array_equal(sync.get_attr("offers"), native.get_attr("offers"))
            native = pickle.loads(pickle.dumps(native))


def test_the_offers_span_the_free_slots_and_the_return_is_the_metres():
    env = gymnasium.make(TRAIN, scenario=SMALL_FLOW, offers=8, reward="driven", split="test")
    check_env(env.unwrapped, skip_render_check=True)
    (rows, _), base, total, done = env.reset(seed=0), env.unwrapped, 0, False
    trip_m, distance = base.state.problem.trip_m, base.columns.index("distance")
    while not done:
        free, offered = trip_m[base.state.free_slots], trip_m[base.offers]
        assert (offered[0], offered[-1]) == (free.min(), free.max())
        assert (np.diff(offered) >= 0).all()
        assert len(set(base.offers)) == min(8, len(free))
        assert rows[:, distance] == pytest.approx(offered / trip_m.max())
        if base.state.step == 100:
            assert np.array_equal(copy.deepcopy(env).step(0)[0], copy.deepcopy(env).step(0)[0])
        rows, reward, done, _, _ = env.step(0)
        total -= reward
    assert total == pytest.approx(slotbench.simulate(SMALL_FLOW, "col").total_m)


@pytest.mark.parametrize("observation", ["offers", "raw"])
def test_an_agent_drives_the_metres_of_the_vector_env(observation):
    def predict(seen, mask=None):
        rows = seen["rows"] if observation == "raw" else seen
        return (rows[..., 0, 4] * 8).astype(int).clip(0, 7)

    more = {"offers": 8, "observation": observation}
    envs = gymnasium.make_vec(TRAIN, 1, scenario=SMALL_FLOW, reward="driven", split="test", **more)
    (seen, _), total, done = envs.reset(seed=0), 0, [False]
    while not done[0]:
        seen, rewards, done, _, _ = envs.step(predict(seen))
        total -= rewards[0]
    assert total == pytest.approx(slotbench.simulate(SMALL_FLOW, Agent(predict, **more)).total_m)


def test_the_validation_cycle_moves_on_without_the_simulator():
    envs = gymnasium.make_vec(TRAIN, 1, scenario=SMALL_FLOW, split="validation")
    seeds = {envs.reset()[1]["seed"][0]} | {envs.step([0])[4]["seed"][0] for _ in range(2500)}
    assert len(seeds) == 5


def test_a_model_of_either_kind_of_columns_runs_on_recorded_stock():
    sb3 = pytest.importorskip("stable_baselines3")
    from slotbench.sb3 import SharedSlotPolicy, TrainVecEnv

    old, new = (sb3.PPO(SharedSlotPolicy, TrainVecEnv(s, 1), seed=0) for s in ("tiny", SMALL_FLOW))
    assert [model.observation_space.shape[1] for model in (old, new)] == [45, 21]
    for model in (old, new):
        assert slotbench.simulate(SMALL_FLOW, Agent(model)).total_m > slotbench.lower_bound(
            SMALL_FLOW
        )
    with pytest.raises(InputError, match="recorded stock only"):
        slotbench.simulate("tiny", Agent(new))
    with pytest.raises(InputError, match="recorded=False"):
        TrainVecEnv(["tiny", SMALL_FLOW], 2)
    assert TrainVecEnv(["tiny", SMALL_FLOW], 2, recorded=False).reset().shape == (2, 32, 45)


@given(recorded_scenarios(), st.sampled_from([1, 0.15]), st.integers(1, 4))
def test_a_replay_in_stretches_drives_what_the_simulator_does(scenario, beyond, stretches):
    assume(scenario.layout.exit == scenario.layout.entrance and not scenario.putaway_router)
    whole = slotbench.MovementBook(scenario.orders.catalogue, log := scenario.orders.movements, 0)
    instance = scenario.replace(orders=whole, opening="inherited").instance(0)

    def targets(rows):
        return [0 * rows[:, 0], 50 * rows[:, 0] % 9]

    class ByRule(slotbench.WavePolicy):
        def fit(self):
            self.features, self.ranked = kit.LoadFeatures(), kit.RankedSlots(self.problem)

        def place_wave(self, state):
            return self.ranked.at_ranks(state, targets(self.features.of_wave(state))[1], beyond)

    replay = kit.Replay(instance.problem, log[:0], 2, beyond)
    cuts = np.flatnonzero(log.wave_starts(scenario.stock.wave_hours) | (log.loads < 0))
    ends = [*cuts[:: len(cuts) // stretches + 1], len(log)]
    metres = sum(replay.play(log[start:end], targets) for start, end in pairwise(ends))
    played = [kit.play(instance, each).total_m for each in (slotbench.load_policy("col"), ByRule())]
    assert metres.sum(axis=1) == pytest.approx(played)


def test_a_replay_leaves_out_what_does_not_fit_todays_slots():
    """Two slots with trips of 2 and 4 m. The third load finds no room, and so its issue no stock."""
    log = Movements(range(7), [0, 0, 1, 1, 0, 1, 1], [1, 1, 1, -1, -1, 1, -1], [0, 0])
    book = slotbench.MovementBook(slotbench.Catalogue("AB"), log, 5)
    scenario = slotbench.Scenario(
        "small", slotbench.Layout(1, 2, sides=1), book, slotbench.Recorded()
    )
    replay = kit.Replay(scenario.instance(0).problem, log[:0], 1)
    assert replay.play(log, lambda rows: [0]).tolist() == [[2 + 4 + 2 + 2 + 2]]
    with pytest.raises(InputError, match="must start from the stock"):
        replay.play(log, lambda rows: [0])


def test_a_low_weight_beyond_the_target_spares_the_near_slots():
    class Once(slotbench.Policy):
        def choose(self, state):
            ranked = kit.RankedSlots(self.problem)
            chosen.extend(ranked.at_ranks(state, 3, beyond)[0] for beyond in (1, 0.15))
            return 0

    # Slot 0 is free, 1 to 9 are taken, and the target is rank 3.
    log, chosen = Movements(range(3), [0, 0, 0], [-1, 1, -1], [10]), []
    book = slotbench.MovementBook(slotbench.Catalogue("A"), log, 1)
    layout, rule = slotbench.Layout(1, 12, sides=1), slotbench.Recorded()
    slotbench.simulate(slotbench.Scenario("one", layout, book, rule, opening="inherited"), Once())
    assert chosen == [0, 10]
