"""Small sites whose nearest location is one that a crew could not use, each with its right list."""

from pathlib import Path

import pytest

import slotbench
from slotbench import InputError

SITES = Path(__file__).with_name("lists")


def files(site, history, **more):
    folder = SITES / site
    own = {"layout": folder / "master.csv", "skus": folder / "skus.csv"}
    own = {key: path for key, path in own.items() if path.exists()}
    log = folder / history if (folder / history).exists() else SITES / history
    paths = {key: folder / name for key, name in more.items() if key in ("current", "layout")}
    return log, {"policy": "col"} | own | more | paths


def put_away(site, history="moves.csv", current="today.csv", **more):
    log, keywords = files(site, history, current=current, **more)
    keywords["movements" if history == "moves.csv" else "orders"] = log
    return slotbench.put_away(SITES / site / "arrivals.csv", **keywords).location.tolist()


def plan(site, **more):
    log, keywords = files(site, "orders.csv", current="stock.csv", **more)
    return slotbench.plan(log, **keywords)


@pytest.mark.parametrize(
    ("site", "keywords", "locations"),
    [
        ("allocated", {}, "A-02"),
        ("allocated", {"current": "inspection.csv"}, "A-02"),
        ("in-transit", {}, "A-04 B-02"),
        ("unmatched", {}, "A-02"),
        ("status", {}, "A-03 B-01"),
        ("status", {"layout_column": "status=none"}, "A-01 A-02"),
        ("filtered", {}, "A-04 B-02"),
        ("filtered", {"current_where": "Putaway block="}, "A-04 B-02"),
        ("heavy", {}, "A-03 B-01"),
        ("heavy", {"layout_column": "max_weight=none"}, "A-01 A-02"),
        ("hazard", {}, "B-01"),
        ("wrong-type", {"history": "orders.csv"}, "B-01"),
        ("eaches", {"arrivals_column": "loads=none"}, "A-01"),
        ("max-pallets", {}, "A-01 A-01 A-02 B-01"),
    ],
)
def test_the_put_away_list(site, keywords, locations):
    assert put_away(site, **keywords) == locations.split()


@pytest.mark.parametrize(
    ("site", "keywords", "message"),
    [
        (
            "mixed-pallet",
            {},
            "the pallet 'P1' has goods whose temperature is 'ambient' and 'frozen'",
        ),
        ("invented", {"layout": "racks.toml"}, "has 0 free.*name the empty locations"),
        ("eaches", {}, "how many loads 3 EA of 'AA' make"),
        ("eaches", {"loads": "quantity"}, "how many loads 3 EA of 'AA' make"),
    ],
)
def test_the_refusal(site, keywords, message):
    with pytest.raises(InputError, match=message):
        put_away(site, **keywords)


@pytest.mark.parametrize("policy", ["col", "optimize[effort=0.01]"])
@pytest.mark.parametrize(
    ("site", "keywords", "places"),
    [
        ("allocated", {}, {"SLOW": "A-01", "FAST": "B-02"}),
        ("max-pallets", {"max_moves": 2}, {"OAT": "B-03"}),
        ("max-units", {}, {"FAST": "B-02"}),
        ("unknown-weight", {}, {"FAST": "A-03"}),
        ("weight-in-cells", {}, {"AA": "A-03", "CC": "B-01"}),
        ("doors", {"layout": "locations.csv", "max_moves": 1}, {"OAT": "B-03"}),
    ],
)
def test_the_plan(site, keywords, places, policy):
    planned = plan(site, policy=policy, **keywords).slotting.set_index("sku").location
    assert planned[list(places)].to_dict() == places


def test_each_pallet_is_a_handling():
    made = plan("max-pallets", max_moves=2, slotting_column="max_loads=none")
    (row,) = made.moves.itertuples()
    assert (row.sku, row.pallets, row.swap_pallets, row.minutes) == ("OAT", 6, 1, 7 * 5)
    assert made.summary["handlings"] == 7
