"""What a SKU and its location must agree in, and the limits of weight and volume."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import slotbench
from opening import open_site
from slotbench import InputError, Layout
from slotbench._files.writing.layout import layout_as_toml
from slotbench._planning.slotting_table import slotting_table
from slotbench._site.limits import capacity_of
from slotbench._site.pick_faces import restriction_report

SITES, STORED = Path(__file__).with_name("sites"), Path(__file__).parents[1] / "stored"


def frame(**columns):
    """A table from words; - is a blank."""
    return pd.DataFrame({name: text.split() for name, text in columns.items()}).replace("-", "")


ORDERS = frame(order="1 2 3 4 5 6", sku="d d c d b a")
TODAY = frame(sku="a b c d", bin="1-1 1-2 1-3 1-4")


def opened(current=TODAY, layout=None, orders=ORDERS, **reading):
    return open_site(orders, layout, current, **reading)


def broken(site):
    return {each["name"]: each["broken_today"] for each in restriction_report(site)["applied"]}


def limits(site):
    return capacity_of(site).limit[site.current_slots(), 0].tolist()


@pytest.mark.parametrize("policy", ["col", "random"])
def test_no_move_crosses_storage_types(policy):
    fit = pd.read_csv(SITES / "fit.csv")
    made = slotbench.plan(SITES / "orders.csv", current=fit, skus=fit, policy=policy)
    kinds = fit.set_index("location").storage_type
    assert (
        kinds[made.slotting.location].tolist()
        == fit.set_index("sku").storage_type[made.slotting.sku].tolist()
    )
    assert policy == "random" or len(made.moves)


def test_all_attributes_must_agree_whichever_file_has_them():
    master = frame(bin="1-1 1-2 1-3 1-4", zone="H H H H", rack_class="x x y y")
    today = TODAY.assign(**{"Storage Type": [*"SPSP"]})
    skus = frame(sku="a b c d", temperature="cold dry dry dry", needs="y x x -")
    site = opened(today, master, skus=skus, match="rack_class=needs")
    assert broken(site) == {"zone": 0, "storage type": 0, "temperature": 0, "rack class": 2}
    assert site.catalogue.zones[1::2] == ("H / P / dry / x", "H / P / dry / y")
    off = opened(today, master, skus=skus, slotting_column="storage_type=none")
    assert off.catalogue.zones == ("H / cold", "H / dry", "H / dry", "H / dry")
    assert restriction_report(off)["not_applied"] == ["Storage Type in The DataFrame"]
    with pytest.raises(InputError, match="--match: no column 'need' has any values in --skus"):
        opened(today, master, skus=skus, match="rack_class=need")


def test_a_sku_whose_combination_no_location_has_stays(caplog):
    today, skus = TODAY.assign(storage_type="shelf"), frame(sku="a b", storage_type="cage shelf")
    made = slotbench.plan(ORDERS, current=today, skus=skus, policy="col", holdout=0)
    assert made.slotting.set_index("sku").location[["a", "d"]].tolist() == ["1-1", "1-2"]
    assert "1 SKUs stay where they are" in caplog.text


def test_a_skus_storage_type_meets_zones_of_those_names():
    layout = Layout(1, 4, sides=1, zones={"S": {}, "P": {"positions": [3, 4]}})
    site = opened(layout=layout, skus=frame(sku="a b c d", storage_type="P S S P"))
    assert (site.catalogue.zones, broken(site)) == (tuple("PSSP"), {"zone": 2})


def test_a_run_keeps_to_the_combined_zones():
    master = frame(bin="1-1 1-2 1-3 1-4 1-5 1-6", zone="H H H H H C", storage_type="P P P S S S")
    skus = frame(sku="a b c d", zone="H H C H", storage_type="P P S S")
    scenario = slotbench.scenario_from_orders(
        ORDERS, layout=slotbench.read_layout(master), skus=skus
    )
    slots = slotbench.simulate(scenario, "col").slots[:4]
    assert sorted(scenario.layout.names[slot] for slot in slots) == ["1-1", "1-2", "1-4", "1-6"]


def test_a_load_is_the_unit_measure_times_the_quantity_in_the_limits_unit():
    today = TODAY.assign(
        qty=[10, 2, 1, 3], **{"Max Weight (kg)": ["5 kg", 0, None, "1000 g"], "MaxVolumeM3": 0.1}
    )
    skus = frame(sku="a b c d", **{"weight_lb": "1 1 1 1", "Volume (cm3)": "20000 1000 - 500"})
    site = opened(today, skus=skus)
    pound = 0.45359237
    expected = [[10 * pound, 0.2], [2 * pound, 0.002], [pound, 0.1], [3 * pound, 0.0015]]
    assert capacity_of(site).stock == pytest.approx(np.array(expected))
    assert limits(site) == [5, np.inf, np.inf, 1]
    assert (broken(site), restriction_report(site)["broken_today"]) == (
        {"weight": 1, "volume": 1},
        2,
    )


def test_the_slots_of_a_shared_location_share_what_it_has_to_spare():
    today = frame(
        sku="a b c c", bin="1-2 1-2 1-2 1-1", qty="1 3 6 1", unit_weight="10 10 10 10",
        max_weight="120 120 120 50",
    )  # fmt: skip
    assert limits(opened(today)) == [10 + 10, 30 + 10, 50]  # 120 less 100 leaves 20, for two slots


def test_a_stock_reports_weight_may_be_that_of_the_whole_row():
    today = frame(
        sku="a a b", bin="1-1 1-2 1-3", qty="2 5 4", weight="6 15 2", max_weight="20 20 20"
    )
    assert capacity_of(opened(today)).stock[:, 0].tolist() == [6, 2]


def test_a_limit_is_never_a_skus_weight():
    today = TODAY.assign(max_weight_kg=[9, 9, 5, 5], hazmat_class=[*"--33"])
    site = opened(today, skus=today)
    assert (capacity_of(site).stock.ravel().tolist(), site.catalogue.weights) == (
        [9, 9, 5, 5],
        None,
    )
    assert site.catalogue.zones == ("", "", "3", "3")


def test_units_that_seem_not_to_agree_are_warned_of(caplog):
    opened(TODAY.assign(qty=1, max_weight_kg=15, weight=2))
    assert "seem not to agree" not in caplog.text
    opened(TODAY.assign(qty=1, max_weight_kg=15, weight=2000))
    assert "4 of 4 SKUs are over" in caplog.text


@pytest.mark.parametrize("current", [TODAY.assign(qty=2, weight_g=[100, 900, 300, 400]), None])
def test_a_plan_reads_back_with_the_same_restrictions(current, write):
    master = frame(
        bin="1-1 1-2 1-3 1-4 1-5",
        zone="H H H C C",
        storage_type="S S P S S",
        max_load_kg="1 1 - 1 1",
    )
    skus, layout = (
        frame(sku="a b c d", zone="H H H C", storage_type="S S P S"),
        None if current is None else master,
    )
    made = slotbench.plan(
        ORDERS,
        current=current,
        layout=layout,
        skus=skus,
        policy="col",
        max_moves=None if current is None else 0,
    )
    site = opened(current, layout, skus=skus)
    plan = made.slotting if current is None else slotting_table(site, site.current_slots())
    assert set(plan.plan_format) == {4}
    for layout in (None, write("l.toml", layout_as_toml(site.saved_layout))):
        again = opened(plan, layout, skus=skus)
        assert again.catalogue.zones == ("H / S", "H / S", "H / P", "C / S")
        assert broken(again) == {"zone": 0, "storage type": 0} | (
            {} if current is None else {"weight": 1}
        )


def test_stored_files_of_format_3_open():
    site = opened(STORED / "plan-3.csv", orders=STORED / "orders.csv")
    assert (site.layout.entrance[0], site.layout.aisles, site.layout.positions) == (1, 3, 5)
    assert site.catalogue.zones == ("dry / Pallet", "dry / Pallet", "cold / Shelf")
    assert (capacity_of(site).stock[:, 0].tolist(), broken(site)["weight"]) == ([200, 0.5, 16], 1)
    site = opened(frame(sku="a b c", bin="A B C", weight="1 1 1"), STORED / "layout-3.toml")
    assert (site.catalogue.zones, limits(site)) == (
        ("cold / Pallet", "cold / Shelf", "dry / -"),
        [900, 15, np.inf],
    )


def test_an_overloaded_location_only_takes_what_brings_it_within_its_limit():
    today = frame(
        sku="a b c d", bin="1-1 1-1 1-2 1-3", unit_weight="36 28 25 5", max_weight="50 50 50 50"
    )
    assert limits(opened(today.assign(qty=1))) == [50 - 28, 50 - 36, 50, 50]


@pytest.mark.parametrize(
    "column", ["Storage requirement", "allowed_category", "compatibility_class", "max_temp_c"]
)
def test_any_other_restriction_is_matched_unless_it_is_waived(column):
    today = TODAY.assign(**{column: ["8", "8", "25", "25"]})
    for site in (opened(today), opened(today, match=column)):
        assert restriction_report(site)["not_applied"] == []
        assert site.catalogue.zones == ("8", "8", "25", "25")
    site = opened(today, slotting_column="restriction=none")
    assert restriction_report(site)["not_applied"] == [f"{column} in The DataFrame"]
    assert site.catalogue.zones is None


def test_skus_whose_zones_are_written_otherwise_than_the_locations_are_refused():
    today = TODAY.assign(zone=["cold", "cold", "dry", "dry"])
    skus = frame(sku="a b c d", zone="2-8C 2-8C RT RT", weight="1 1 1 1")
    with pytest.raises(InputError, match=r"'cold'.*'2-8C'.*--skus-column zone=none"):
        slotbench.plan(ORDERS, current=today, skus=skus)
    site = opened(today, skus=skus, skus_column="zone=none")
    assert site.catalogue.zones == ("cold", "cold", "dry", "dry")
