"""Recorded tours: each line is on its own cart's tour, and a cart makes a new one each day."""

import pandas as pd
import pytest

import slotbench
from opening import open_site

CURRENT = pd.DataFrame({"sku": [*"ABCD"], "location": ["01-01", "01-02", "02-01", "02-02"]})


def picks(header, *rows):
    return pd.DataFrame([row.split(",") for row in rows], columns=header.split(","))


def opened(orders, holdout=0, whole_tours=True, current=CURRENT, **reading):
    return open_site(orders, None, current, holdout, whole_tours, **reading)


def baskets(site, orders):
    return ["".join(site.catalogue.ids[sku] for sku in order) for order in orders]


SPLIT = picks("order,sku,cart", "1,A,X", "1,C,Y", "2,B,X", "3,D,Y", "4,A,Z", "4,B,", "5,C,")


def test_each_line_of_an_order_goes_on_its_own_carts_tour():
    site = opened(SPLIT)
    assert baskets(site, site.history) == ["A", "B", "C", "D", "AB", "C"]
    assert site.tours.tolist() == [0, 0, 1, 1, 2, -1]


def test_orders_stay_whole_without_recorded_tours():
    site = opened(SPLIT, whole_tours=False)
    assert baskets(site, site.history) == ["AC", "B", "D", "AB", "C"]


def test_no_tour_is_cut_by_the_holdout():
    site = opened(SPLIT, holdout=0.4)
    assert baskets(site, site.held_out) == ["AB", "C"]


def test_split_orders_walk_as_far_as_their_carts_would_as_orders():
    rows = SPLIT[:5]
    recorded = slotbench.evaluate(rows, CURRENT, batching="recorded")
    as_orders = slotbench.evaluate(rows[["cart", "sku"]], CURRENT, order_column="cart")
    assert recorded["pick_m"] == pytest.approx(as_orders["pick_m"])


def test_only_the_historys_parts_choose_a_pick_face():
    current = pd.DataFrame({"sku": [*"AAB"], "location": ["01-01", "02-09", "01-02"]})
    rows = ["1,A,X,02-09", "1,A,Y,01-01", "2,B,X,01-02", "3,A,Y,01-01"]
    site = opened(picks("order,sku,cart,location", *rows), holdout=0.4, current=current)
    assert site.names[site.faces.slot["A"]] == "02-09"


@pytest.mark.parametrize(("date", "tours"), [("date", [0, 0, 1, 1]), ("none", [0, 0, 0, 0])])
def test_a_cart_on_another_day_is_another_tour(date, tours):
    days = ["2025-03-03 08:00", "2025-03-03 15:00", "2025-03-04 08:00", "2025-03-04 09:00"]
    rows = [f"{n},{sku},X,{day}" for n, (sku, day) in enumerate(zip("ABCD", days, strict=True))]
    assert opened(picks("order,sku,cart,date", *rows), date_column=date).tours.tolist() == tours


def test_pick_lines_without_skus_are_planned_on_their_lists():
    rows = [f"T{n // 2},0{n % 3 + 1}-0{n % 4 + 1},L{n // 10}" for n in range(80)]
    lines = picks("ORDER_ID,LOCATION_ID,LIST_ID", *rows)
    site = opened(lines, holdout=0.25, current=lines)
    assert site.tours.tolist() == [n // 5 for n in range(40)]
    assert (len(site.catalogue), len(site.held_out)) == (12, 10)
