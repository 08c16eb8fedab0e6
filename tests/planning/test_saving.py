"""The saving's interval, its daily figures, and that held-out orders do not affect the plan."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import signal, stats

import slotbench
from slotbench import Layout
from slotbench._planning.describe import sentences
from slotbench._planning.saving import interval_half_width, time_blocks

EXAMPLE = Path(__file__).parents[2] / "examples" / "warehouse"
FILES = {"layout": EXAMPLE / "layout.toml", "current": EXAMPLE / "current.csv"}
# One aisle, where a tour to position p is 2p metres.
AISLE = {
    "layout": Layout(1, 10, sides=1),
    "current": pd.DataFrame({"sku": ["near", "far"], "aisle": 1, "position": [1, 10]}),
    "policy": "col",
    "max_moves": 2,
}


def orders(skus, days=None):
    lines = pd.DataFrame({"order": range(len(skus)), "sku": skus})
    return lines if days is None else lines.assign(date=np.datetime64("2025-01-01") + days)


def test_the_half_width_equals_that_of_a_paired_t_test_on_the_blocks():
    saved = np.random.default_rng(1000).normal(3, 5, 200)
    block = time_blocks(np.full(200, "NaT", "datetime64[D]"), np.arange(200))
    low, high = stats.ttest_1samp(saved.reshape(10, 20).sum(axis=1), 0).confidence_interval()
    assert interval_half_width(saved, block) == pytest.approx((high - low) / 2 * 10)


@pytest.mark.parametrize("days", [0, 6, 30])
def test_the_interval_covers_95_percent_though_orders_near_in_time_are_alike(days):
    rng, covered, covered_unblocked = np.random.default_rng(1000), [], []
    for _ in range(1000):
        day = np.repeat(np.arange(days), rng.integers(20, 60, days))
        if days:
            dates, alike = day.astype("datetime64[D]"), rng.normal(0, 3, days)[day]
        else:
            dates = np.full(600, "NaT", "datetime64[D]")
            alike = signal.lfilter([2], [1, -0.8], rng.normal(size=600))
        saved = alike + rng.exponential(5, len(dates))
        error = abs(saved.sum() - 5 * len(saved))
        covered.append(
            error <= interval_half_width(saved, time_blocks(dates, np.arange(len(dates))))
        )
        covered_unblocked.append(error <= interval_half_width(saved, np.arange(len(saved))))
    assert 0.925 < np.mean(covered) < 0.97
    assert np.mean(covered_unblocked) < 0.8


def test_no_block_splits_a_tour():
    block = time_blocks(np.full(20, "NaT", "datetime64[D]"), np.arange(20) // 8)
    assert block.tolist() == [0] * 8 + [1] * 8 + [2] * 4


def test_daily_and_yearly_savings_count_calendar_days():
    weekdays = np.flatnonzero(np.arange(35) % 7 < 5)
    made = slotbench.plan(orders(["far"] * 100, np.repeat(weekdays, 4)), **AISLE, speed=0.5)
    s = made.summary
    assert (s["saving_m"], s["span"]["days"], s["span"]["days_with_orders"]) == (20 * 18, 33, 25)
    assert s["saving_m_per_day"] == pytest.approx(100 * 18 / 33)
    assert s["saving_hours_per_year"] == pytest.approx(100 * 18 / 33 * 365 / 0.5 / 3600)
    assert s["warnings"] == []


@pytest.mark.parametrize(
    ("days", "warning"),
    [
        (np.arange(100) // 20, "span only 5 days"),
        (np.r_[-4000, np.arange(99)], "with a gap of 3,999 days"),
        (np.arange(100) // 10 * 7, "Only 10 of the 64 days"),
    ],
)
def test_a_short_or_patchy_span_is_warned_of(days, warning):
    (said,) = slotbench.plan(orders(["far"] * 100, days), **AISLE).summary["warnings"]
    assert warning in said


def test_without_dates_or_held_out_orders_those_figures_are_absent():
    s = slotbench.plan(orders(["far"] * 10), **AISLE, holdout=0).summary
    assert s["saving_m_per_day"] is s["saving_m_interval"] is s["span"] is None
    assert json.loads(json.dumps(s, allow_nan=False)) == s


@pytest.mark.parametrize(
    ("later", "verdict"),
    [(["near"] * 20, "does not beat"), (["far"] * 11 + ["near"] * 9, "includes zero")],
)
def test_a_loss_or_an_uncertain_saving_is_stated_and_the_moves_are_still_listed(later, verdict):
    made = slotbench.plan(orders(["far"] * 80 + later), **AISLE)
    assert made.moves.sku.tolist() == ["far"]
    assert verdict in sentences(made.summary)[0]


@pytest.mark.parametrize(
    "flags",
    [
        {**FILES, "policy": "optimize[effort=0.02]", "max_moves": 20},
        {**FILES, "policy": "asbh", "max_payback": 100},
        {"current": FILES["current"], "policy": "arm-exchange", "router": "heavy-first"},
        {"policy": "cbaa"},
        {"policy": "col", "layout": Layout(4, 10)},
        {"policy": "asbh", "layout": FILES["layout"]},
    ],
)
def test_other_held_out_orders_change_nothing_but_the_saving(flags):
    lines = pd.read_csv(EXAMPLE / "orders.csv", dtype=str)
    late = lines.Order.isin(lines.Order.unique()[-194:])
    rare = lines.SKU.value_counts().index[-30:]
    lines = lines[late | ~lines.SKU.isin(rare) | ~lines.Order.duplicated()]
    late, other = late[lines.index], lines.copy()
    # Without today's slotting, the orders also say which SKUs there are; so keep those the same.
    others = (
        [*rare[:9], *(f"0new{i}" for i in range(60))]
        if "current" in flags
        else lines.SKU[late].unique()
    )
    other.loc[late, "SKU"] = np.resize(others, late.sum())
    other.loc[late, "Date"] = "2026-01-01"
    skus = sorted({*lines.SKU, *other.SKU})
    weights = pd.DataFrame({"sku": skus, "weight": np.arange(len(skus)) + 1})
    first, second = (slotbench.plan(each, **flags, skus=weights) for each in (lines, other))
    assert first.summary["before_m"] != second.summary["before_m"]
    assert first.slotting.equals(second.slotting)
    assert repr(first.layout) == repr(second.layout)
    if "current" in flags:
        chosen = [name for name in first.moves if "saving" not in name]
        assert len(first.moves) > 5
        assert first.moves[chosen].equals(second.moves[chosen])


def test_a_sku_first_ordered_after_the_history_gets_one_of_the_last_slots():
    lines = orders(["a", "b"] * 8 + ["a", "b", "a", "new"])
    made = slotbench.plan(lines, policy="col")
    assert (made.left_out, made.slotting.sku.tolist()) == ((), ["a", "b", "new"])
