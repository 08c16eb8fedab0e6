"""Stock reports and location masters: their names, areas, quantities and rows to leave out."""

import json
from pathlib import Path

import pandas as pd
import pytest

import slotbench
from opening import open_site
from slotbench import Floor, InputError, Layout
from slotbench._files.writing.layout import layout_as_toml
from slotbench._planning.slotting_table import slotting_table

SITES = Path(__file__).with_name("sites")
ORDERS = SITES / "orders.csv"
RACKS = [f"{a:02}-{p:02}-{v}" for a in (1, 2, 3) for p in (1, 2, 3, 4) for v in (1, 2)]


def frame(**columns):
    """A table from words; - is a blank."""
    return pd.DataFrame({name: text.split() for name, text in columns.items()}).replace("-", "")


def stocked(locations):
    return pd.DataFrame({"sku": [f"K{i:02}" for i in range(len(locations))], "location": locations})


def opened(current, layout=None, orders=ORDERS, holdout=0, **reading):
    return open_site(orders, layout, current, holdout, **reading)


def usable(site):
    """The names of the slots that a plan may use, each as often as it has such slots."""
    return sorted(site.names[slot] for slot in site.slots.index[site.slots.usable & site.is_open])


def place(site, sku):
    return tuple(site.layout.location(int(site.faces.slot[sku])))[:2]


def face(site, sku):
    return site.names[site.faces.slot[sku]]


@pytest.mark.parametrize(
    ("name", "sizes", "k27"),
    [
        ("two_letter_level", (4, 6, 2), "03-002-HA"),
        ("code_and_parts", (4, 6, 2), "Q7-N03-P02-T2-F1"),
        ("mixed_areas", (4, 6, 2), "M02-02-2"),
        ("named_places", (4, 6, 1), "03-02-2"),
    ],
)
def test_a_location_keeps_the_files_own_name(name, sizes, k27):
    site = opened(SITES / f"{name}.csv")
    assert (site.layout.aisles, site.layout.positions, site.layout.levels) == sizes
    assert (face(site, "K27"), len({*usable(site)})) == (k27, 48)


def test_areas_with_other_styles_of_code_have_aisles_of_their_own():
    others = ["MZ-01-02-1", "MZ-01-03-1", "MZ-02-01-1", "C.4.1", "C.2.1", "FZ0203", "01-04-2-B"]
    site = opened(stocked([*RACKS, *others]))
    assert site.layout.aisle_names == ("01", "02", "03", "C", "FZ02", "MZ-01", "MZ-02")
    found = [place(site, f"K{i}") for i in range(24, 31)]
    assert found == [(6, 2), (6, 3), (7, 1), (4, 4), (4, 2), (5, 3), (1, 4)]


@pytest.mark.parametrize(
    "form",
    [
        lambda a, p: f"{a}-{10 * p}",
        lambda a, p: f"{a}-{100 * a + p}",
        lambda a, p: f"{a}-{4 * a + p}",
        lambda a, p: f"{900 + a * a}-{p}",
        lambda a, p: f"{a}-{p**12}",
        lambda a, p: f"WH/Stock/Aisle {a}/Bay {p}",
        lambda a, p: f"{a}-A{'ABCD'[p - 1]}",
    ],
)
def test_sparse_and_huge_numbers_are_ranked(form):
    places = [(a, p) for a in (1, 2, 3) for p in (1, 2, 3, 4)]
    site = opened(stocked([form(*each) for each in places]))
    assert [place(site, f"K{i:02}") for i in range(12)] == places


def test_areas_that_number_their_bins_afresh_get_distinct_names():
    site = opened(stocked([*RACKS, *RACKS[:8]]).assign(Lagertyp=["001"] * 24 + ["005"] * 8))
    names = [face(site, sku) for sku in ("K00", "K23", "K24")]
    assert names == ["001-01-01-1", "03-04-2", "005-01-01-1"]
    assert (place(site, "K00"), place(site, "K24")) == ((1, 1), (4, 1))


@pytest.mark.parametrize("other", [{"Location": "Main"}, {"Location ID": range(24)}])
def test_the_code_is_the_location_and_not_the_building_or_a_plain_id(other):
    today = stocked(RACKS).rename(columns={"location": "Bin Name"}).assign(**other)
    assert usable(opened(today)) == RACKS


def test_a_place_without_coordinates_among_those_that_have_them_is_left_out():
    today = frame(sku="K00 K01 K02 K03 K04", bin="a1 a2 b1 b2 Office", x="0 0 3 3 -", y="1 2 1 2 -")
    for site in (opened(today), opened(today, today.drop(columns="sku"))):
        assert (usable(site), site.layout_from) == (["a1", "a2", "b1", "b2"], "coordinates")


def test_ids_that_say_nothing_are_taken_in_order_along_their_aisle():
    today = stocked([f"L{9000 + i}" for i in range(8)]).assign(aisle=[*"ABABABAB"])
    assert [place(opened(today), sku) for sku in ("K00", "K02", "K04", "K07")] == [
        (1, 1),
        (1, 1),
        (1, 2),
        (2, 2),
    ]


def test_places_that_are_no_racks_are_left_out_with_one_warning(caplog):
    others = ["DOCK", "STAGE-01", "RECV-1", "DOCK", "Returns-01-02-1", "VAS-2", "WE-ZONE", "77"]
    assert usable(opened(stocked([*RACKS, *others]))) == RACKS
    said = [line for line in caplog.messages if "left out: " in line]
    assert len(said) == 1
    assert "8 rows" in said[0]
    assert all(name in said[0] for name in others)
    with pytest.raises(InputError, match=r"row 4: 'DOCK'.*3 of the 5 rows.*--current-where"):
        opened(stocked([*RACKS[:2], "DOCK", "DOCK", "DOCK"]))


@pytest.mark.parametrize(
    ("name", "orders"), [("zero_stock", "one_order"), ("picks_with_places",) * 2]
)
def test_the_pick_face_has_stock_and_is_picked_from(name, orders):
    found = slotbench.evaluate(SITES / f"{orders}.csv", SITES / f"{name}.csv")
    assert found["m_per_order"] == 2 * (9 + 6)  # to aisle 4, position 6


def test_lots_add_up_and_a_bin_with_nothing_on_hand_is_empty(caplog):
    today = frame(
        sku="K00 K00 K01 K01 K02 K03 -",
        bin="1-1 1-1 1-2 1-2 1-3 1-4 1-5",
        on_hand="3 4.5 2 -2 0 - 6",
    )
    site = opened(today)
    assert site.catalogue.ids == ("K00", "K03")
    assert site.faces.quantity.tolist() == pytest.approx([7.5, float("nan")], nan_ok=True)
    assert usable(site) == ["1-1", "1-2", "1-3", "1-4"]  # 1-5 holds something
    assert "have no stock at a pick location" in caplog.text
    assert len(opened(today, slotting_column="quantity=none").catalogue) == 4


@pytest.mark.parametrize(
    "columns", [{"bin": "1-1 1-3 1-3 1-1 1-1 1-9"}, {"aisle": "1 " * 6, "bay": "1 3 3 1 1 9"}]
)
def test_only_the_historys_lines_choose_the_pick_face(columns):
    lines = frame(order="1 2 3 4 5 6", sku="a a a a a a", qty="1 1 1 1 1 1", **columns)
    today = frame(sku="a a", location="1-1 1-3")
    assert face(opened(today, orders=lines, holdout=0.5), "a") == "1-3"
    assert face(opened(today, orders=lines), "a") == "1-1"
    both = opened(lines, orders=lines, holdout=0.5)
    assert (face(both, "a"), both.faces.quantity.count()) == ("1-3", 0)


def test_a_master_is_a_layout_whose_empty_locations_are_usable():
    master = pd.read_csv(SITES / "location_master.csv", dtype=str)
    site = opened(SITES / "current.csv", SITES / "location_master.csv")
    assert (usable(site), len(site.catalogue), site.layout_from) == (
        sorted(master.slot_id),
        48,
        "labels",
    )
    facing = slotbench.read_layout(master, numbering="odd-even", location_pattern="aisle-bay-level")
    assert tuple(facing.location(facing.slots_at("02-04-2")[0])) == (2, 2, 2, 2)


def test_filters_never_offer_a_location_that_holds_stock(caplog):
    master = frame(bin="1-1 1-2 1-3 1-4 1-5 1-6", status="ok ok ok ok ok blocked")
    today = frame(
        sku="K00 K01 K02 K03 K04 K05",
        bin="1-1 1-1 1-2 1-3 1-4 9-9",
        owner="us us them them us us",
        warehouse="N N N N S N",
        qty="1 1 1 0 1 1",
    )
    with pytest.raises(InputError, match="--current-where warehouse=N"):
        slotbench.plan(ORDERS, current=today, layout=master)
    site = opened(
        today, master, current_where=["owner=us", "warehouse=N"], layout_where="status=ok"
    )
    assert usable(site) == ["1-1", "1-1", "1-4", "1-5"]
    assert "left out: 9-9." in caplog.text
    scenario = slotbench.scenario_from_orders(
        frame(order="1 2", sku="K00 K01"),
        current=today[:5].assign(aisle="1", position=[*"11234"]).drop(columns="bin"),
        layout=Layout(1, 4, sides=1, slots=2),
        current_where="owner=us",
    )
    assert scenario.layout.blocked == (2, 3, 4, 5)


@pytest.mark.parametrize(
    ("today", "names"),
    [
        (frame(sku="K00 -", location="R1.1 R1.3"), "R1.1 R1.3"),
        (frame(sku="K00", aisle="01", bay="02"), "01-02 1-1 1-3"),
        (frame(sku="K00", aisle="A", bay="02"), "A-02"),
        (frame(sku="K00", location="A01-02-L1"), "A01-01-L1 A01-02-L1 A01-03-L1"),
    ],
)
def test_a_regular_layout_names_its_other_slots_only_for_plain_addresses(today, names):
    layout = Layout(1, 3, sides=1)
    site = opened(today, layout)
    assert (usable(site), site.saved_layout) == (names.split(), layout)


@pytest.mark.parametrize("crowd", [1, 3, 400])
def test_a_plan_reads_back_to_the_same_metres_though_it_leaves_the_ends_empty(crowd, write):
    master = pd.DataFrame({"bin": [f"{a}-{p}" for a in range(1, 21) for p in range(1, 21)]})
    today = stocked(["3-2", "4-5", *["5-3"] * crowd])
    lines = frame(order="1 1 2", sku="K00 K01 K02")
    site = opened(today, master, lines)
    assert isinstance(site.layout, Floor) == (crowd == 400)
    plan, saved = (
        slotting_table(site, site.current_slots()),
        write("l.toml", layout_as_toml(site.saved_layout)),
    )
    # Out to aisle 4 and back, through two aisles of 21 m or into both; then into aisle 5.
    expected = 18 + (2 * (2 + 5) if crowd == 400 else 2 * 21) + 24 + 2 * 3
    for slotting, layout in ((today, master), (today, saved), (plan, saved), (plan, None)):
        assert slotbench.evaluate(lines, slotting, layout=layout)["pick_m"] == expected


def test_no_recorded_tour_is_split_by_the_holdout():
    lines = frame(order="1 2 3 4 5 6", cart="x y x z z y", sku="a b c d e f")
    site = open_site(lines, None, None, 0.2, whole_tours=True)
    assert (site.tours.tolist(), site.history.skus.tolist()) == ([0, 0, 1, 1, 2, 2], [0, 2, 1, 5])


@pytest.mark.in_process
def test_the_flags_and_the_keys_of_a_scenario_file(cli, write):
    write("o.csv", "order,sku\n1,a\n2,a\n")
    write("m.csv", "bin,ok,class\n1-1,n,x\n1-2,y,x\n1-3,y,x\n1-4,y,z\n")
    write("s.csv", "sku,bin,lot\na,1-2,old\na,1-3,new\n")
    flags = "--layout m.csv --layout-where ok=y --current-where lot=new --match class --format json"
    assert (
        json.loads(cli("evaluate", "o.csv", "--plan", "s.csv", *flags.split()).out)["pick_m"] == 12
    )
    assert "3 slots" in cli("layout", "m.csv", "--layout-where", "ok=y").out
    assert "Unknown column 'no'" in cli("layout", "m.csv", "--layout-where", "no=y").err
    keys = 'layout = "m.csv"\ncurrent = "s.csv"\nlayout_where = "ok=y"\ncurrent_where = "lot=new"\n'
    scenario = slotbench.load_scenario(
        write("s.toml", keys + 'match = "class"\n[orders]\nfile = "o.csv"')
    )
    assert (scenario.layout.names[scenario.opening["a"]], scenario.layout.zone_names[1:]) == (
        "1-3",
        ("x", "z"),
    )


def test_zones_that_repeat_aisles_racks_and_bins_stand_side_by_side():
    labels = [(z, a, r, b) for z in "NS" for a in (1, 2) for r in (1, 2, 3) for b in (1, 2)]
    master = pd.DataFrame(labels, columns=["zone", "aisle", "rack", "bin"])
    master["location"] = ["{}-{}-{}-{}".format(*own) for own in labels]
    site = opened(stocked(master["location"]), master)
    assert (site.layout.aisles, site.layout.positions, site.layout.levels) == (4, 3, 1)
    assert (place(site, "K00"), place(site, "K12")) == ((1, 1), (3, 1))


def test_a_sku_outside_the_master_is_not_said_to_be_missing_from_the_report(caplog):
    orders = frame(order="1 2", sku="K00 K24")
    opened(stocked([*RACKS, "DOCK-1"]), pd.DataFrame({"location": RACKS}), orders)
    assert "1 ordered SKUs have no stock at a pick location" in caplog.text


@pytest.mark.parametrize(
    "reading",
    [{"location_column": ["shelf", "bin"]}, {"slotting_column": ["aisle=shelf", "position=bin"]}],
)
def test_stock_on_no_shelf_is_at_no_pick_location(reading):
    today = frame(sku="K00 K01 K02 K03", shelf="A A B N/A", bin="1 2 1 0")
    assert usable(opened(today, **reading)) == ["A-1", "A-2", "B-1"]


def test_bare_bin_numbers_are_refused_with_the_way_to_join_columns():
    with pytest.raises(InputError, match="--location-column; repeat that to join several"):
        opened(frame(sku="K00 K01 K02", room="Crib Crib Cage", shelf="A B A", bin="1 2 3"))


def test_two_columns_with_the_same_codes_need_no_choice():
    both = pd.DataFrame({"location_id": RACKS, "location_code": RACKS})
    assert usable(opened(stocked(RACKS[:5]), both)) == RACKS
    assert usable(opened(both.assign(sku=stocked(RACKS)["sku"]))) == RACKS
    with pytest.raises(InputError, match="could be 'location_id' or 'location_code'"):
        opened(stocked(RACKS), both.assign(location_id=RACKS[::-1]))
