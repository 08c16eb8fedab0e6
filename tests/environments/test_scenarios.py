import numpy as np
import pytest

import slotbench
from slotbench import Associations, PickFace
from slotbench._simulation.simulator import play


@pytest.mark.parametrize(
    ("name", "slots", "skus", "history", "orders"),
    [
        ("artool", 1800, 30, 1000, 1000),
        ("artool-large", 7200, 150, 1000, 1000),
        ("grocery-live", 800, 787, 312_665, 25_448),
        ("pallet", 2704, 2638, 624, 390),
    ],
)
def test_scenarios_have_the_sizes_of_their_papers(name, slots, skus, history, orders):
    scenario = slotbench.load_scenario(name)
    book = scenario.orders(0)
    sizes = scenario.layout.n_slots, len(book.catalogue), len(book.history), len(book.future)
    assert sizes == (slots, skus, history, orders)


def test_artool_orders_have_the_mean_size_asked_for_and_hold_patterns():
    history = slotbench.load_scenario("artool").orders(1000).history
    assert history.units.sum() / len(history) == pytest.approx(15, rel=0.05)
    assert history.quantities.max() > 1
    assert Associations(history).lift.max() > 2


def test_grocery_meets_the_figures_that_it_was_fitted_to():
    scenario = slotbench.load_scenario("grocery[history=80000,orders=8000]")
    figures = []
    for seed in range(1100, 1104):
        waves = np.diff(scenario.instance(seed).schedule.offsets)
        instance = scenario.replace(stock=PickFace(restock=0)).instance(seed)
        lines = np.sort(instance.problem.history.frequency)
        metres = [
            play(instance, slotbench.load_policy(p)).pick_m / 8000
            for p in ("random", "cbaa", "asbh")
        ]
        figures.append([lines[-30:].sum() / lines.sum(), *metres])
        assert 30 < waves.mean() < 50
    assert np.mean(figures, axis=0) == pytest.approx([0.345, 284, 244, 212.2], rel=0.025)


def test_grocery_has_substitutes_that_are_never_bought_together():
    history = slotbench.load_scenario("grocery[skus=60,history=50000]").orders(1000).history
    never = (Associations(history).count.toarray() == 0).sum() - 60
    assert never == 2 * 9


def test_drift_shifts_popularity_and_launches_skus():
    scenario = slotbench.load_scenario("grocery-drift")
    book, schedule = scenario.orders(1000), scenario.instance(1000).schedule
    early, late = (
        np.corrcoef(book.history[-5000:].frequency, part.frequency)[0, 1]
        for part in (book.future[:5000], book.future[-5000:])
    )
    assert late < early - 0.2
    new = np.flatnonzero(book.launch)
    assert len(new) == 39
    assert not book.history.frequency[new].any()
    assert not np.isin(new, schedule.opening).any()
    assert np.isin(new, schedule.arrivals).all()


def test_pallet_orders_are_long_and_their_skus_have_weights():
    book = slotbench.load_scenario("pallet").orders(1000)
    assert (book.history.sizes.min(), book.history.sizes.max()) == (150, 250)
    assert np.bincount(book.catalogue.weight_class) == pytest.approx([879] * 3, abs=8)
