"""What training and validation see of a fixed log or file of orders."""

import gymnasium
import numpy as np
import pandas as pd
import pytest

import slotbench
import slotbench_plugins
from logs import SMALL_FLOW
from slotbench import Catalogue, InputError, Layout, OrderBook, Orders, PickFace, Scenario


def fixed_log(by_function=False):
    scenario = slotbench.load_scenario(SMALL_FLOW)
    book = scenario.orders(0)
    return scenario.replace(orders=(lambda seed: book) if by_function else book), book


@pytest.mark.parametrize("by_function", [False, True])
def test_validation_is_the_last_quarter_of_a_logs_history_and_training_ends_before_it(by_function):
    scenario, book = fixed_log(by_function)
    cut = len(book.past) * 3 // 4
    for source in (scenario, scenario.for_training()):
        validation = source.for_validation().instance(1000)
        assert np.array_equal(validation.movements.times, book.past.times[cut:])
    for seed in range(1000, 1030):
        training = scenario.for_training().instance(seed)
        assert len(training.problem.movements) + len(training.movements) <= cut


def test_the_same_holds_for_orders():
    orders = Orders.from_baskets([[sku] for sku in range(20)], n_skus=20)
    book = OrderBook(Catalogue([f"s{sku}" for sku in range(20)]), orders[:16], orders[16:])
    scenario = Scenario("file", Layout(2, 6), book, PickFace())
    assert scenario.for_validation().instance(1000).future.skus.tolist() == [12, 13, 14, 15]
    assert scenario.instance(1000).future.skus.tolist() == [9, 10, 11]


def test_the_envs_splits_do_not_overlap():
    def clock(split, seed):
        env = gymnasium.make("slotbench:PutAwayTrain-v0", scenario=fixed_log()[0], split=split)
        env.reset(seed=seed)
        times = [env.unwrapped.state.time]
        while not env.step(0)[2]:
            times.append(env.unwrapped.state.time)
        return times

    assert max(max(clock("train", seed)) for seed in range(1000, 1010)) <= clock("validation", 0)[0]
    assert clock("validation", 0)[-1] <= clock("test", 0)[0]


@pytest.mark.parametrize("start", ["inherited", "empty"])
def test_the_stock_that_training_sees_does_not_depend_on_the_test(start):
    def seen(issued):
        past = [("AA", (-1) ** day) for day in range(8)]
        rows = [*past, *[(issued, -1)] * 4, *[("BB", 1), ("CC", 1)] * 2]
        log = pd.DataFrame(rows, columns=["SKU", "Pallets"]).assign(Day=range(16))
        scenario = slotbench.scenario_from_movements(log, layout=Layout(2, 5), start=start)
        assert scenario.instance(0).problem.movements.opening.sum() == 4
        sources = scenario, scenario.for_validation()
        return [each.instance(2000).problem.movements.opening.tolist() for each in sources]

    assert seen("BB") == seen("CC") == [[0, 0, 0]] * 2


def test_a_checkpoint_of_other_data_or_another_split_is_refused(tmp_path):
    def interrupt(done, total, note):
        if done == 2:
            raise KeyboardInterrupt

    def train(scenario, **more):
        return slotbench_plugins.train("es", scenario, tmp_path / "a.npz", generations=4, **more)

    def with_log(log, first_test):
        return scenario.replace(orders=slotbench.MovementBook(book.catalogue, log, first_test))

    scenario, book = fixed_log()
    with pytest.raises(KeyboardInterrupt):
        train(scenario, progress=interrupt)
    others = (
        with_log(book.movements, book.first_test - 20),
        with_log(slotbench.load_scenario(SMALL_FLOW).orders(1).movements, book.first_test),
        scenario.replace(opening="empty"),
        scenario.replace(layout=scenario.layout.replace(aisle_pitch=9)),
    )
    for other in others:
        with pytest.raises(InputError, match="other data, or on another split"):
            train(other)
    assert len(train(with_log(book.movements[:-5], book.first_test))) == 4  # only the test differs


def test_a_history_without_receipts_is_refused(tmp_path):
    log = pd.DataFrame({"Day": range(40), "SKU": "A", "Pallets": [-1] * 38 + [1, -1]})
    with pytest.raises(InputError, match="too few receipts"):
        slotbench_plugins.train("es", slotbench.scenario_from_movements(log), tmp_path / "a.npz")
