import numpy as np
import pytest

import calibrate_pallet_flow
import slotbench
from slotbench_envs._pallet_flow import _merge

DAY_S = 86_400


def load(**parameters):
    listed = ",".join(f"{name}={value}" for name, value in parameters.items())
    return slotbench.load_scenario(f"pallet-flow[{listed}]" if listed else "pallet-flow")


def stock_of(log):
    return log.opening.sum() + log.loads.cumsum()


def test_the_default_size():
    scenario = load()
    assert scenario.layout.n_slots == 2040
    for seed in range(3):
        book = scenario.orders(seed)
        assert 10_000 < len(scenario.instance(seed).schedule.arrivals) < 20_000
        assert 44 * DAY_S < book.past.times[-1] < 45 * DAY_S <= book.test.times[0]


def test_stock_stays_within_the_slots_and_supplies_every_issue():
    rng, filled = np.random.default_rng(0), 0
    choices = {"skus": (1, 2, 136, 3000), "history": (7, 45), "days": (7, 10, 200)}
    choices |= {"fill": (0.2, 0.5, 0.8), "aisles": (2, 3, 12), "positions": (5, 17)}
    for seed in range(1000, 1150):
        scenario = load(**{name: rng.choice(values) for name, values in choices.items()})
        book = scenario.orders(seed)
        log, slots = book.movements, scenario.layout.n_slots
        assert len(book.history) and len(book.future)
        assert max(log.opening.sum(), stock_of(log).max()) <= slots
        filled += stock_of(log).max() == slots
        for sku in np.unique(log.skus)[:20]:
            assert log.opening[sku] + log.loads[log.skus == sku].cumsum().min() >= 0
    assert filled  # so the limit was put to the test


def test_production_waits_for_room_and_a_truck_waits_for_its_loads():
    receipts = np.array([1.0, 2, 4, 5]), np.array([1, 1, 0, 0])
    trucks = np.array([3.0, 6, 7, 8]), np.array([1, 0, 0]), np.array([2, 1, 1])
    log = np.zeros(9), np.zeros(9, np.int32), np.zeros(9, np.int8)
    end = _merge(*receipts, *trucks, np.array([1, 0]), 1, *log)
    # The warehouse is full at 2 and at 5. At 3, the first truck has only one of its two loads.
    expected = [[1, 1, 1], [3, 0, -1], [4, 1, 1], [6, 1, -1], [6, 1, -1]]
    assert np.transpose(log)[:end].tolist() == expected


@pytest.mark.parametrize("fill", [0.2, 0.72])
def test_the_fill_does_not_drift_over_years(fill):
    log = load(fill=fill, days=2000).orders(1000).test
    assert stock_of(log)[len(log) // 2 :].mean() / 2040 == pytest.approx(fill, rel=0.04)


def test_trucks_leave_by_day_and_not_on_sundays():
    log = load().orders(1000).movements
    issued, received = log.times[log.loads < 0], log.times[log.loads > 0]
    assert set(issued // DAY_S % 7) == {0, 2, 3, 4, 5, 6}
    assert set(issued // 3600 % 24) == set(range(17))
    assert len(set(received // 3600 % (7 * 24))) == 7 * 24


def test_a_seed_fixes_the_log_in_any_process():
    source = load().orders
    logs = [source(seed).movements for seed in (0, 1, 1000, 0)]
    assert len({log.skus.tobytes() for log in logs}) == 3
    # A change of this number is a change of the scenario, which needs a new version.
    metres = [slotbench.simulate(f"pallet-flow-v{version}", "col").total_m for version in (0, 1)]
    assert metres == pytest.approx([1_019_372, 1_064_675], abs=0.1)


@pytest.mark.parametrize(
    "bad", ["skus=0", "history=6", "days=4000", "days=7.5", "fill=0.9", "aisles=1", "positions=4"]
)
def test_bad_parameters_are_named(bad):
    with pytest.raises(slotbench.InputError, match=bad.partition("=")[0]):
        slotbench.load_scenario(f"pallet-flow[{bad}]")


def test_too_long_a_log_is_refused():
    with pytest.raises(slotbench.InputError, match="fewer days"):
        load(aisles=200, positions=200, days=3000)


def test_stays_are_measured_as_in_a_worked_example():
    # Each SKU gets a load a day. Those of SKU 0 stay half a day, and those of SKU 1 four days.
    days = np.arange(40.0)
    times = np.concatenate((days, days, days + 0.5, days + 4)) * DAY_S
    order = np.argsort(times, kind="stable")
    skus, loads = np.repeat([0, 1, 0, 1], 40)[order], np.repeat([1, -1], 80)[order]
    log = slotbench.Movements(times[order], skus, loads, [0, 0])
    figures = calibrate_pallet_flow.stay_figures(log)
    assert (figures["stay, 25th percentile (days)"], figures["stay, 75th percentile (days)"]) == (
        0.5,
        4,
    )
    assert figures["variance of log stay, within a SKU"] == pytest.approx(0, abs=1e-9)
    assert figures["rank correlation of stay and loads ahead"] == pytest.approx(1)


def test_the_statistics_are_near_those_of_the_real_history(wepa):
    """Correlations are within 0.12, fill within 5%, two noisy figures 50%, and the rest 25%."""
    real = calibrate_pallet_flow.real_figures()
    ours = calibrate_pallet_flow.generated_figures(load().orders, range(3000, 3020))
    for name, value in real.items():
        if "(loads)" in name:  # these are smaller in a smaller warehouse
            continue
        tolerance = {"rel": 0.05 if "fill" in name else 0.25}
        if "correlation" in name:
            tolerance = {"abs": 0.12}
        elif "10th" in name or "barely" in name:
            tolerance = {"rel": 0.5}
        assert ours[name].mean() == pytest.approx(value, **tolerance), name
