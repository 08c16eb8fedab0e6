import pytest

import slotbench
from opening import read_slotting
from slotbench import InputError, Layout, UnitLoad
from slotbench._files.writing.layout import layout_as_toml


def places(slotting):
    return {sku: tuple(slotting.layout.location(slot)) for sku, slot in slotting.slots.items()}


def test_labels_are_read_and_a_layout_is_inferred(write):
    text = (
        "SKU;Bin;Aisle;Bay;Side;Level\n007;X1;A07;03;L;B\n;X3;A02;2;L;A\n"
        + "7;X2;A02;1;right;A\n" * 2
    )
    slotting = read_slotting(write("now.csv", text))
    assert places(slotting) == {"007": (7, 3, 1, 2), "7": (2, 1, 2, 1)}
    assert slotting.layout == Layout(7, 3, levels=2, entrance=(2, "front"))
    assert sorted(slotting.codes.values()) == ["X1", "X2", "X3"]


def test_locations_that_share_a_position_are_spread_over_sides_and_levels(write):
    slotting = read_slotting(write("now.csv", "sku,location\nc,B-4-3\na,B-4-1\nb,B-4-2\nd,A-1-1\n"))
    assert places(slotting) == {
        "a": (2, 4, 1, 1),
        "b": (2, 4, 2, 1),
        "c": (2, 4, 1, 2),
        "d": (1, 1, 1, 1),
    }


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("a,,1,1,1\nb,,1,1,1", r"row 3: 'a' and 'b' are in one slot.*see row 2"),
        ("a,X,1,1,1\nb,X,1,1,1", r"row 3: 'a' and 'b' are in one slot, X.*slots = 2"),
        ("a,,1,1,\nb,,1,1,\nc,,1,1,", r"row 4: .* are in one slot"),
        ("a,X,1,1,1\nb,X,2,1,1", r"row 3: 'X' is in two places"),
        ("a,,1,1,1\nb,,9,1,1", r"row 3: this slot is outside the layout: aisle must be .* 1 to 3"),
        ("a,,1,0,1", r"row 2: this slot is outside the layout: position"),
        ("a,,A1,1,1\nb,,B1,1,1", r"row 3: cannot read the aisle 'B1'"),
        ("a,,1,,1", r"row 2: the aisle or the position is blank"),
    ],
)
def test_a_bad_slotting_is_named_with_its_row(write, rows, message):
    with pytest.raises(InputError, match=f"now.csv, {message}"):
        read_slotting(write("now.csv", "sku,location,aisle,position,side\n" + rows), Layout(3, 2))


def test_a_layout_reads_back_however_it_was_saved(write):
    layout = Layout(4, 5, blocks=2, position_pitch=1.6, outer_faces=False, exit=(4, "back"))
    text = layout_as_toml(layout)
    for saved in (
        text.encode(),
        text.replace("\n", "\r\n").encode("utf-16"),
        text.replace("aisles", "Aisles"),
    ):
        assert slotbench.read_layout(write("layout.toml", saved)) == layout


def test_a_scenario_file_builds_on_a_base(write):
    text = 'base = "tiny"\nrouter = "optimal"\n[layout]\naisles = 5\npositions = 4\n[stock]\nfill = 0.2'
    scenario = slotbench.load_scenario(f"{write('mine.toml', text)}[truck_capacity=7]")
    assert (scenario.name, scenario.layout, scenario.stock) == (
        "mine[truck_capacity=7]",
        Layout(5, 4),
        UnitLoad(0.2),
    )
    assert (type(scenario.router).__name__, scenario.truck_capacity) == ("Optimal", 7)


def test_a_scenario_file_finds_its_data_beside_it(write):
    write("data/o.csv", "a,b\nb\nc,a\na\n")
    write("data/now.csv", "sku,aisle,position\na,1,1\nb,2,2\n")
    scenario = slotbench.load_scenario(
        write("data/s.toml", 'current = "now.csv"\n[orders]\nfile = "o.csv"\nholdout = 0.5')
    )
    assert (len(scenario.orders.history), len(scenario.orders.future)) == (2, 2)
    assert scenario.opening == {"a": 0, "b": 6}
    assert slotbench.simulate(scenario, "col").slots.tolist() == [
        1
    ]  # c has no slot yet, and arrives


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('base = "tiny"\nruoter = "x"', "Did you mean 'router'"),
        ('base = "tiny"\n[layout]\naisels = 2', "Did you mean 'aisles'"),
        ('base = "tiny"\n[layout]\naisles = 2', "positions is missing"),
        ('base = "tiny"\n[layout]\naisles = "many"\npositions = 2', "aisles is 'many'"),
        ('base = "tiny"\n[stock]\nperiod = 2', "unit-load stock has no period"),
        ('base = "tiny"\nformat = 5', "has format 5"),
        ("name = 'x'", "Give either base"),
        ("base = tiny", "not valid TOML.*line 1"),
    ],
)
def test_a_bad_scenario_file_is_explained(write, text, message):
    with pytest.raises(InputError, match=f"s.toml.*{message}"):
        slotbench.load_scenario(write("s.toml", text))


def test_a_site_prefix_is_not_the_aisle(write):
    path = write("now.csv", "sku,location\na,WH1-01-02-A\nb,WH1-03-01-A\nc,WH1-03-01-B\n")
    assert places(read_slotting(path)) == {"a": (1, 2, 1, 1), "b": (3, 1, 1, 1), "c": (3, 1, 2, 1)}
    with pytest.raises(InputError, match="row 4: aisle 3, position 1 has more locations"):
        read_slotting(path, Layout(3, 2, sides=1))


def test_gaps_in_the_labels_of_an_inferred_layout_get_a_warning(write, caplog):
    read_slotting(write("now.csv", "sku,aisle,position\na,21,10\nb,22,20\n"))
    assert "span 20 positions but name only 2" in caplog.text
    assert "aisles but" not in caplog.text
