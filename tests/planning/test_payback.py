"""The cost of the moves, the payback cutoff, and the reasons given for each move."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import slotbench
from sites import replay
from slotbench import InputError, Layout
from slotbench._planning.describe import page, sentences
from slotbench._planning.moves import Move
from slotbench._planning.payback import Labour, count_within_payback, with_paybacks

EXAMPLE = Path(__file__).parents[2] / "examples" / "warehouse"
FILES = {"layout": EXAMPLE / "layout.toml", "current": EXAMPLE / "current.csv"}


@pytest.mark.in_process
@pytest.mark.parametrize(("dates", "unit", "payback"), [(True, "days", 10), (False, "orders", 40)])
def test_a_swap_worked_out_by_hand(cli, write, dates, unit, payback):
    # Two SKUs at 3 minutes and 2 m/s are 720 m. The swap saves 18 m an order, at 4 orders a day.
    rows = "".join(f"{i},far,2025-01-{i // 4 + 1:02}\n" for i in range(100))
    write("o.csv", "order,sku,date\n" + rows)
    write("now.csv", "sku,aisle,position\nnear,1,1\nfar,1,10\n")
    write("l.toml", "aisles = 1\npositions = 10\nsides = 1")
    command = "plan o.csv --current now.csv --layout l.toml -p col --out p.csv --format json"
    flags = "--move-minutes 3 --speed 2" + " --date-column none" * (not dates)
    summary = json.loads(cli(*command.split(), *flags.split()).out)
    (row,) = pd.read_csv("p.moves.csv").to_dict("records")
    assert (row["minutes"], row[f"payback_{unit}"]) == (6, payback)
    assert row["why"] == "80 picks, 9 m nearer; near: 0 picks"
    assert (summary["payback"], summary["payback_unit"]) == (payback, unit)
    assert summary["labour_hours"] == 0.1
    ran = cli(*command.split()[:-2], *flags.split(), "--max-payback", str(payback - 1))
    assert f"does not pay back within {payback - 1} {unit}" in ran.out
    assert pd.read_csv("p.moves.csv").empty


def test_enabling_moves_share_a_payback_and_are_cut_together():
    gains = np.array([-9, 60, -10, 1, 99, 20, 0, 12.0])
    rows = with_paybacks(
        [[Move(0, 0, 1)]] * 8, gains, 0 * gains, 1, Labour(np.ones(1), 1, 1, None), 10
    )
    assert [row.payback for row in rows] == [np.inf, 10, 20, 20, 20, 30, 100, 100]
    assert [count_within_payback(rows, most) for most in (0, 19, 20, 99, None)] == [1, 2, 5, 6, 8]


@pytest.fixture(scope="module")
def whole():
    return slotbench.plan(EXAMPLE / "orders.csv", **FILES, policy="asbh")


def test_the_slotting_summary_and_page_reflect_the_payback_cutoff(whole):
    lines = pd.read_csv(EXAMPLE / "orders.csv", dtype=str)
    made = slotbench.plan(lines, **FILES, policy="asbh", max_payback=90)
    kept, s = len(made.moves), made.summary
    assert made.moves.equals(whole.moves[:kept])
    assert made.moves.payback_days.max() <= 90 < whole.moves.payback_days[kept]
    assert (s["moves"], s["moves_cut"]) == (kept, len(whole.moves) - kept)
    today = pd.read_csv(FILES["current"], dtype=str).dropna().set_index("SKU").Location.to_dict()
    places = replay(made.moves, today)
    assert places == made.slotting.set_index("sku").location.to_dict()
    assert s["skus_moved"] == sum(places[sku] != today[sku] for sku in today)
    latest = lines[lines.Order.isin(lines.Order.unique()[-s["held_out_orders"] :])]
    assert slotbench.evaluate(latest, made.slotting, layout=made.layout)["pick_m"] == s["after_m"]
    assert page(made).count('<td class="done">') == kept


def test_a_tight_payback_gets_a_short_list_of_its_own():
    whole, made = (
        slotbench.plan(
            EXAMPLE / "orders.csv", **FILES, policy="optimize[effort=0.05]", max_payback=days
        )
        for days in (None, 35)
    )
    assert whole.moves.payback_days[0] > 35 >= made.moves.payback_days.max()
    assert made.summary["saving_pct"] > 3


def test_the_picks_and_companions_named_are_those_of_the_history(whole):
    lines = pd.read_csv(EXAMPLE / "orders.csv", dtype=str)
    lines = lines[lines.Order.isin(lines.Order.unique()[: whole.summary["history_orders"]])]
    holding, aisle = lines.groupby("SKU").Order.agg(set), whole.slotting.set_index("sku").aisle
    named = 0
    for move in whole.moves[~whole.moves.why.str.startswith("set aside")].itertuples():
        own, _, companions = move.why.split(";")[0].partition(", joins ")
        assert own.startswith(f"{len(holding[move.sku])} pick")
        for other in filter(None, companions.split(" and ")):
            by_chance = len(holding[move.sku]) * len(holding[other]) / lines.Order.nunique()
            assert len(holding[move.sku] & holding[other]) > max(by_chance, 1)
            assert aisle[other] == int(move.to_location[1:3])
            named += 1
    assert named > 20


def test_a_move_into_a_zone_stays_whatever_its_payback():
    made = slotbench.plan(
        pd.DataFrame({"order": range(10), "sku": "milk"}),
        layout=Layout(2, 2, zones=[{"name": "chilled", "aisles": [2]}]),
        current=pd.DataFrame({"sku": ["milk"], "aisle": 1, "position": 1}),
        skus=pd.DataFrame({"sku": ["milk"], "zone": "chilled"}),
        policy="col",
        max_payback=0,
    )
    (row,) = made.moves.itertuples()
    assert np.isnan(row.payback_orders)
    assert row.why == "8 picks; belongs in the zone 'chilled'"
    assert "1 move for SKUs that stand outside their zone" in " ".join(sentences(made.summary))
    assert "<td>never</td>" in page(made)


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ({"max_payback": 5}, "--max-payback needs today's slotting"),
        ({**FILES, "max_payback": float("nan")}, "max-payback must be a number"),
        ({**FILES, "move_minutes": -1}, "move-minutes must be a number"),
    ],
)
def test_invalid_payback_options_are_refused(flags, message):
    with pytest.raises(InputError, match=message):
        slotbench.plan(EXAMPLE / "orders.csv", **flags)
