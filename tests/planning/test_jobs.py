"""A move list as jobs: chains and cycles, with each SKU handled once and few set aside."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import slotbench
from cases import static
from sites import handled, replay
from slotbench import IllegalSlotError, InputError, Layout, Orders, kit
from slotbench._planning import jobs

FILES = Path(__file__).parents[1] / "files" / "sites"


class Gives(slotbench.Policy):
    """Improves any slotting to one given by slot ids, in the order of the SKUs' names."""

    def __init__(self, target):
        self.target = np.array(target)

    def choose(self, state):
        raise AssertionError

    def improve(self, problem, slot_of, usable, most, rng):
        return self.target


def one_aisle(today, target, positions, picks=None, **more):
    """Plan an aisle of one side, where a pick at slot s is 2s + 2 m. Nearer SKUs are picked more."""
    skus = [f"s{number:02}" for number in range(len(today))]
    places = {sku: f"01-{slot + 1:02}" for sku, slot in zip(skus, today, strict=True)}
    stock = pd.DataFrame({"location": [f"01-{position + 1:02}" for position in range(positions)]})
    stock["sku"] = stock.location.map({code: sku for sku, code in places.items()})
    picks = positions - np.array(target) if picks is None else picks
    lines = pd.DataFrame({"order": range(sum(picks)), "sku": np.repeat(skus, picks)})
    layout = Layout(1, positions, sides=1)
    made = slotbench.plan(
        lines, current=stock, layout=layout, policy=Gives(target), holdout=0, **more
    )
    return made, places


def rows(made):
    return made.moves[["job", "sku", "from_location", "to_location"]].to_numpy().tolist()


def test_a_cycle_sets_one_sku_aside_at_staging():
    made, _ = one_aisle([1, 2, 3, 0], [0, 1, 2, 3], 4)
    assert rows(made) == [
        [1, "s03", "01-01", "STAGING"],
        [1, "s00", "01-02", "01-01"],
        [1, "s01", "01-03", "01-02"],
        [1, "s02", "01-04", "01-03"],
        [1, "s03", "STAGING", "01-04"],
    ]
    # Nine picks come 2 m nearer and one goes 6 m farther. Five handlings are 1,500 m of walking.
    assert made.moves.history_gain_m.tolist() == [0, 0, 0, 0, 12]
    assert made.moves.payback_orders.tolist() == [1500 / 1.2] * 5
    assert (made.summary["jobs"], made.summary["handlings"], made.summary["skus_moved"]) == (
        1,
        5,
        4,
    )


def test_an_empty_slot_serves_in_place_of_staging():
    made, places = one_aisle([1, 2, 3, 0], [0, 1, 2, 3], 5)
    assert made.moves.to_location[0] == made.moves.from_location[4] == "01-05"
    assert list(replay(made.moves, places).items()).count(("s03", "01-04")) == 1


def test_a_chain_is_done_from_its_end_and_sets_nothing_aside():
    made, _ = one_aisle([1, 2, 3], [0, 1, 2], 4)
    assert [row[1] for row in rows(made)] == ["s00", "s01", "s02"]


def test_a_lone_cycle_of_three_becomes_its_best_swap():
    made, _ = one_aisle([1, 2, 0], [0, 1, 2], 3, picks=[9, 2, 1])
    assert rows(made) == [[1, "s00", "01-02", "01-01"]]


@settings(max_examples=25)
@given(st.integers(5, 70), st.integers(0, 3), st.integers(0, 999))
def test_any_target_is_reached_by_short_jobs_with_few_handlings(count, spare, seed):
    today = np.random.default_rng(seed).permutation(count + spare)[:count]
    made, places = one_aisle(today, range(count), count + spare)
    reached, times = replay(made.moves, places), handled(made.moves)
    assert reached == made.slotting.set_index("sku").location.to_dict()
    assert times.total() == made.summary["handlings"] <= 1.25 * made.summary["skus_moved"]
    assert max(times.values(), default=0) <= 2
    assert (made.moves.groupby("job").size() <= 13).all()
    assert (made.moves.groupby("job").payback_orders.nunique() <= 1).all()
    if count > 20:  # a shorter list may have to cut a cycle of three
        assert reached == {f"s{slot:02}": f"01-{slot + 1:02}" for slot in range(count)}


def test_on_a_full_site_a_job_takes_one_handling_for_each_sku_and_one_more():
    made = slotbench.plan(
        FILES / "orders.csv", current=FILES / "current.csv", policy="optimize[effort=0.1]"
    )
    replay(made.moves, pd.read_csv(FILES / "current.csv").set_index("sku").location.to_dict())
    by_job = made.moves.groupby("job").sku
    assert by_job.size().tolist() == (by_job.nunique() + 1).tolist()
    assert 40 < handled(made.moves).total() <= 1.25 * made.summary["skus_moved"]


@settings(max_examples=12)
@given(
    st.integers(0, 999), st.sampled_from(["col", "random", "optimize[effort=0.02]"]), st.booleans()
)
def test_every_row_keeps_to_storage_types_and_limits(seed, policy, is_capped):
    rng, count = np.random.default_rng(seed), 60
    stock = pd.DataFrame({"location": [f"{n // 20 + 1:02}-{n % 20 + 1:02}" for n in range(count)]})
    stock["storage_type"] = rng.choice(["shelf", "pallet"], count, p=[0.8, 0.2])
    stock["max_weight"] = rng.choice([20, 50, 100], count)
    stock["sku"] = [f"s{n}" if rng.random() < 0.93 else None for n in range(count)]
    stock["on_hand"] = rng.integers(1, 5, count) * stock.sku.notna()
    skus = stock.dropna()[["sku", "storage_type"]].assign(
        unit_weight=lambda t: rng.integers(1, 15, len(t))
    )
    skus.loc[skus.index[:4], "storage_type"] = skus.storage_type[:4].to_numpy()[::-1]
    lines = pd.DataFrame({"order": np.arange(300) // 2, "sku": rng.choice(skus.sku[:-9], 300)})
    made = slotbench.plan(
        lines, current=stock, skus=skus, policy=policy, max_moves=15 if is_capped else None
    )
    bins, skus, today = (
        stock.set_index("location"),
        skus.set_index("sku"),
        stock.dropna().set_index("sku"),
    )

    def allows(sku, code):
        is_light = today.on_hand[sku] * skus.unit_weight[sku] <= bins.max_weight[code]
        return is_light and skus.storage_type[sku] == bins.storage_type[code]

    replay(made.moves, today.location.to_dict(), allows)
    assert made.moves.quantity.tolist() == today.on_hand[made.moves.sku].tolist()
    broken = sum(not allows(sku, code) for sku, code in today.location.items())
    assert made.summary["restrictions"]["broken_today"] == broken


@pytest.mark.in_process
def test_each_unit_adds_to_the_work_and_the_page_names_the_restrictions(cli, write):
    write("o.csv", "order,sku\n" + "".join(f"{n},far\n" for n in range(10)))
    header = "sku,location,on_hand,unit_weight,max_weight,hazard_class\n"
    write("now.csv", header + "near,01-01,30,1,50,3\nfar,01-09,12,1,40,8\nbig,01-05,9,9,50,3\n")
    command = "plan o.csv --current now.csv -p col --out p.csv --unit-seconds 10"
    command += " --slotting-column hazard=none"
    ran = cli(*command.split())
    (row,) = pd.read_csv("p.moves.csv").itertuples()
    assert (row.quantity, row.swap_quantity, row.minutes) == (12, 30, 2 * 5 + 7)
    assert "1 SKU breaks them today (weight 1)" in " ".join(ran.out.split())
    page = Path("p.html").read_text("utf-8")
    assert "Applied: weight, from" in page
    assert "not applied: hazard_class in now.csv" in page
    ran = cli(*command.split(), "--slotting-column", "quantity=none")
    assert (ran.code, "--unit-seconds needs the quantities" in ran.err) == (2, True)


@pytest.mark.in_process
def test_recorded_tours_give_the_baseline_and_the_saving(cli, write):
    # A tour to position p is 2p metres. Every second cart goes to the far end.
    carts = [("near", "near", "near"), ("far", "near")] * 5
    lines = [
        f"{cart}.{n},{sku},C{cart}\n" for cart, own in enumerate(carts) for n, sku in enumerate(own)
    ]
    write("o.csv", "order,sku,cart_id\n" + "".join(lines))
    write("now.csv", "sku,aisle,position\nnear,1,1\nidle,1,2\nfar,1,10\n")
    flags = "--batching recorded --format json".split()
    assert json.loads(cli("evaluate", "o.csv", "--plan", "now.csv", *flags).out)["pick_m"] == 5 * 22
    s = json.loads(cli(*"plan o.csv --current now.csv -p col --out p.csv".split(), *flags).out)
    assert (s["held_out_orders"], s["before_m"], s["after_m"]) == (5, 2 + 20, 2 + 4)
    assert "--batching recorded" in cli("evaluate", "o.csv", "--plan", "now.csv").err
    with pytest.raises(InputError, match="--tour-column"):
        slotbench.evaluate("o.csv", "now.csv", batching="recorded", tour_column="none")
    with pytest.raises(InputError, match="Leave out --batch"):
        slotbench.evaluate("o.csv", "now.csv", batching="recorded", batch=2)


def test_gains_from_a_sample_of_the_tours_add_up_to_the_true_saving(monkeypatch):
    files = {"current": FILES / "current.csv", "policy": "col", "holdout": 0}
    exact = slotbench.plan(FILES / "orders.csv", **files)
    monkeypatch.setattr(jobs, "_GAIN_BUDGET", 5e5)
    sampled = slotbench.plan(FILES / "orders.csv", **files)
    assert not sampled.moves.history_gain_m.equals(exact.moves.history_gain_m)
    assert sampled.moves.history_gain_m.sum() == pytest.approx(sampled.summary["saving_m"], abs=0.5)


def test_moving_several_skus_at_once_equals_routing_everything_again():
    rng = np.random.default_rng(0)
    problem = static(Layout(3, 3), rng.integers(12, size=(40, 3)).tolist(), 12).instance(0).problem
    tours, skus, slots = kit.Tours(problem, problem.history, np.arange(12)), [0, 5, 9], [5, 9, 17]
    before_m, gain = tours.total_m, tours.gain_of(np.array(skus), np.array(slots))
    assert tours.move(np.array(skus), np.array(slots)) == gain != 0
    assert problem.tour_lengths(problem.history, tours.slot_of).sum() == before_m - gain
    with pytest.raises(IllegalSlotError):
        tours.gain_of(np.array([1]), np.array([2]))


def test_identical_orders_are_merged_with_their_weights():
    orders = Orders.from_baskets([[1, 2], [0], [2, 1], [0, 2], [0]], n_skus=3)
    distinct, weights = kit.distinct_orders(orders, np.array([1, 2, 4, 8, 16.0]))
    assert ([each.tolist() for each in distinct], weights.tolist()) == (
        [[1, 2], [0], [0, 2]],
        [5, 18, 8],
    )


def test_a_pinned_sku_may_have_nothing_on_hand():
    lines = pd.DataFrame({"order": range(5), "sku": "far"})
    stock = pd.DataFrame(
        {"sku": ["gone", "far"], "location": ["01-01", "01-09"], "on_hand": [0, 3]}
    )
    made = slotbench.plan(lines, current=stock, policy="col", pin=["gone"])
    assert made.moves.to_location.tolist() == ["01-01"]


def test_an_order_on_two_carts_is_no_order_without_picks():
    lines = pd.DataFrame({"order": [1, 1, 2, 3], "sku": [*"abab"], "cart_id": ["x", "y", "x", "y"]})
    stock = pd.DataFrame({"sku": ["a", "b"], "location": ["01-01", "01-09"]})
    found = slotbench.evaluate(lines, stock, batching="recorded", tour_column="cart_id")
    assert (found["orders"], found["orders_without_picks"], found["pick_m"]) == (3, 0, 2 + 18)
