"""Logs of movements in many forms, each compared with one that is written out by hand."""

import io
import re
from pathlib import Path

import pandas as pd
import pytest

import slotbench
from opening import read_movements
from slotbench import EMPTY, InputError, Layout, scenario_from_movements
from slotbench.shell import ScenarioFlags
from slotbench_leaderboard._running.pickling import fingerprint

EXAMPLE = Path(__file__).parents[2] / "examples" / "pallets"
START = 1_736_726_400  # 2025-01-13
# The day from START, the hour, the SKU and the loads.
LOG = [(0, 8, "B", 2), (0, 9, "A", -1), (1, 9, "A", 3), (1, 9, "B", -1), (2, 14, "A", -2)]
BY_LOAD = [(d, h, sku, n // abs(n)) for d, h, sku, n in LOG for _ in range(abs(n))]
EXPECTED = [(START + d * 86_400 + h * 3600, sku, n) for d, h, sku, n in BY_LOAD]
RACKS = Layout(2, 3, levels=2, level_m=(0, 5))


def stamp(day, hour):
    return f"2025-01-{13 + day} {hour:02}:00"


def table(header, row, log=LOG):
    return "\n".join([header, *(row(*entry) for entry in log)]) + "\n"


def directed(words, name="Type", log=LOG):
    receipt, issue = words.split("/")
    return table(
        f"Date,SKU,{name},Pallets",
        lambda d, h, s, n: f"{stamp(d, h)},{s},{receipt if n > 0 else issue},{abs(n)}",
        log,
    )


def signed(log=LOG):
    return table("Date,SKU,Pallets", lambda d, h, s, n: f"{stamp(d, h)},{s},{n}", log)


def entries(log):
    moves, ids = log.movements, log.catalogue.ids
    return [(t, ids[s], n) for t, s, n in zip(moves.times, moves.skus, moves.loads, strict=True)]


def timed(header, time):
    return table(f"{header},SKU,Pallets", lambda d, h, s, n: f"{time(d, h)},{s},{n}")


def moved(header, cells, log=LOG):
    return table(f"Date,SKU,{header}", lambda d, h, s, n: f"{stamp(d, h)},{s},{cells(n)}", log)


WORDS = """in/out GR/GI Delivery/Retrieval Receipt/Delivery Put-away/PICK inbound/outbound I/O R/I
    Wareneingang/Warenausgang Entrée/Sortie entrada/salida приход/расход 入库/出库 +/- 1/-1"""
FORMS = {
    "signed": (signed(), {}),
    **{words: (directed(words), {}) for words in WORDS.split()},
    "a direction known by its values": (directed("in/out", "Col4"), {}),
    "codes": (directed("101/601", "BWART"), {"receipt": 101, "issue": ["601"]}),
    "flags overrule words": (directed("out/in"), {"receipt": "OUT", "issue": "in"}),
    "signs repeat it": (moved("Type,Pallets", lambda n: f"{'in' if n > 0 else 'out'},{n}"), {}),
    "issues are positive": (moved("Pallets", lambda n: -n), {"issue": "+"}),
    "two columns": (
        moved("Pallets In,Pallets Out,Balance", lambda n: f"{max(n, 0)},{max(-n, 0)},9"),
        {},
    ),
    "two with signs": (
        moved("Received,Issued", lambda n: f"{n}," if n > 0 else f",{n}"),
        {"loads": "quantity"},
    ),
    "a row a load": (moved("Direction", lambda n: "in" if n > 0 else "out", BY_LOAD), {}),
    "units by row": (moved("Qty", lambda n: 480 * n, BY_LOAD), {"loads": "rows"}),
    "pallets beside units": (moved("Qty,Pallets", lambda n: f"{480 * n},{n}"), {}),
    "part pallets": (moved("Qty", lambda n: n * 0.9), {"loads": "quantity"}),
    "date and time": (timed("Time,Date", lambda d, h: f"{h}:00,{13 + d}/01/2025"), {}),
    "compact": (timed("BUDAT,CPUTM", lambda d, h: f"202501{13 + d},{h}0000"), {}),
    "spreadsheet days": (timed("Date", lambda d, h: f"{45670 + d + h / 24:.10f}"), {}),
    "Unix time": (timed("time", lambda d, h: START + d * 86_400 + h * 3600), {}),
    "hours by name": (timed("Time (h)", lambda d, h: START // 3600 + d * 24 + h), {}),
    "hours by flag": (timed("t", lambda d, h: START // 3600 + d * 24 + h), {"time_unit": "hours"}),
    "unsorted": (signed([LOG[i] for i in (4, 2, 0, 3, 1)]), {}),
    "newest first": (signed(LOG[::-1]), {"same_time": "reverse"}),
    "receipts first": (signed([LOG[i] for i in (0, 1, 3, 2, 4)]), {"same_time": "receipts-first"}),
    "title, zero, total": (f"Stock report\n\n{signed([*LOG, (3, 1, 'C', 0)])}Total,,1\n", {}),
    "filtered": (signed([*LOG, (3, 1, "C", 1)]), {"where": "Date<2025-01-16"}),
    "no header": (
        signed().partition("\n")[2],
        {"movement_column": ["date=1", "sku=2", "quantity=3"], "loads": "quantity"},
    ),
    "UTF-16": (directed("Zugang/Abgang").replace(",", ";").encode("utf-16"), {}),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_movements(write, form):
    text, reading = FORMS[form]
    log = read_movements(write("m.csv", text), **reading)
    assert (entries(log), log.warnings) == (EXPECTED, ())
    assert (log.movements.opening.tolist(), log.opening_given) == ([1, 0], False)
    assert "least that supplies every issue: 1 loads of 1 SKUs" in log.notes[-1]


def test_typed_cells_give_the_same_movements(tmp_path):
    frame = pd.read_csv(io.StringIO(signed()), parse_dates=["Date"])
    frame.to_parquet(tmp_path / "m.parquet")
    apart = frame.assign(Date=frame.Date.dt.date, Time=frame.Date.dt.time)
    apart.to_excel(tmp_path / "m.xlsx", index=False)
    for source in (frame, apart, tmp_path / "m.parquet", tmp_path / "m.xlsx"):
        assert entries(read_movements(source)) == EXPECTED


def test_a_folder_is_one_log_without_its_opening_stock(write, tmp_path):
    write("log/1.csv", signed(LOG[:2]))
    write(
        "log/2.csv",
        table("Item,Pallets,Date", lambda d, h, s, n: f"{s},{n},{stamp(d, h)}", LOG[2:]),
    )
    opening = write("log/stock.csv", "Date,SKU,Qty\n2025-01-01,A,4\n")
    log = read_movements(tmp_path / "log", opening=opening)
    assert (entries(log), log.movements.opening.tolist(), log.warnings) == (EXPECTED, [4, 0], ())
    assert log.place(6).endswith("2.csv, row 3")
    write("log/3.csv", signed(LOG[2:3]))
    assert (
        "3.csv, row 2 has the time" in read_movements(tmp_path / "log", opening=opening).warnings[0]
    )


def test_files_may_be_named_for_their_direction(write, tmp_path):
    write("log/Receipts.csv", signed([entry for entry in LOG if entry[3] > 0]))
    write("log/Issues.csv", signed([(d, h, s, -n) for d, h, s, n in LOG if n < 0]))
    assert entries(read_movements(tmp_path / "log", same_time="receipts-first")) == EXPECTED


def test_rows_with_the_same_time_keep_their_order_when_the_newest_are_first(write):
    log = read_movements(write("m.csv", signed(LOG[::-1])))
    assert [sku for _, sku, _ in entries(log)[3:7]] == list("BAAA")
    assert "--same-time reverse" in log.warnings[0]


@pytest.mark.parametrize(("name", "unit", "warned"), [("Day", 86_400, 0), ("Time", 1, 1)])
def test_plain_numbers_are_in_the_unit_of_their_name_or_else_seconds(write, name, unit, warned):
    log = read_movements(write("m.csv", f"{name},SKU,Qty\n0,A,1\n12345,A,-1\n"))
    assert (log.movements.times.tolist(), len(log.warnings)) == ([0, 12_345 * unit], warned)


@pytest.mark.parametrize(
    ("rule", "loads"),
    [
        ("cancel", [1, -1]),  # the second receipt is undone, and one load of the first
        ("move", [1, 1, -1, 1, -1, -1]),
        ("ignore-sign", [1, 1, -1, 1, 1, 1]),
    ],
)
def test_a_reversal_is_read_as_its_flag_says(write, rule, loads):
    path = write("m.csv", "Day,SKU,Type,Pallets\n1,A,GR,2\n2,A,GI,1\n3,A,GR,1\n4,A,GR,-2\n")
    assert read_movements(path, reversals=rule).movements.loads.tolist() == loads
    with pytest.raises(InputError, match=r"row 5: this receipt has a negative .* --reversals"):
        read_movements(path)


@pytest.mark.parametrize(
    ("row", "warning", "extra"),
    [
        ("A,Transfer,1", r"1 of 6 rows are left out \('Transfer' is neither", 0),
        ("A,Stock adjustment,-1", "'Stock adjustment' is neither", 0),
        ("A,in,", "blank quantity: 1", 0),
        ("A,Ship,1", "issues are 'out' and 'Ship'. If these are steps", 1),
    ],
)
def test_a_doubtful_row_is_warned_of(write, row, warning, extra):
    log = read_movements(write("m.csv", f"{directed('in/out')}{stamp(3, 1)},{row}\n"))
    assert (len(log.movements), len(log.warnings)) == (len(EXPECTED) + extra, 1)
    assert re.search(warning, log.warnings[0])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (directed("in/X7"), r"row 3: 'X7' in Type .*\(rows in all: 3\).* --issue X7"),
        (directed("Delivery/Pick"), "row 2: 'Delivery' in Type is not known"),
        (directed("in/"), "row 3: '' in Type .* Fill it in"),
        (signed([*LOG, (3, 1, "A", "two")]), "row 7: the quantity 'two'"),
        (signed([*LOG, (3, 1, "A", 10**12)]), "beyond the limit .* row 7 has"),
        ("Day,SKU,In,Out\n1,A,#REF!,\n2,A,1,1\n", "row 2: the quantity '#REF!'"),
        (signed() + ",A,1\n", "row 7: the time is blank"),
        (timed("Date,Time", lambda d, h: "2025-01-13,noon"), "row 2: 'noon' is not a time of day"),
        (moved("Qty", lambda n: 480 * n), "row 2: .* how many loads 960 units of 'B' make"),
        (moved("Pallets", abs), "no issues, only receipts.* --orders"),
        (moved("Note", lambda n: "x"), "no direction or quantity column"),
        ("SKU,Qty\nA,1\nA,-1\n", "no date or time column.* --date-column"),
        ("Date,SKU,Qty\n", "only a header"),
        ("", "is empty"),
    ],
)
def test_a_refusal_names_the_row_and_the_remedy(write, text, message):
    with pytest.raises(InputError, match=message):
        read_movements(write("m.csv", text))


@pytest.mark.parametrize(
    "opening",
    [
        "SKU,Pallets\nA,2\nZ,1\n",
        "Location,Item,On hand\nL1,A,1\nL2,,\nL3,Z,1\nL4,A,1\n",
        "SKU,Location\nA,L1\nZ,L3\nA,L4\n",
        {"A": 2, "Z": 1},
        pd.Series({"A": 2, "Z": 1}),
    ],
)
def test_every_form_of_opening_stock_is_the_same(write, opening):
    opening = write("o.csv", opening) if isinstance(opening, str) else opening
    log = read_movements(write("m.csv", signed()), opening=opening)
    assert (log.catalogue.ids, log.movements.opening.tolist()) == (("A", "B", "Z"), [2, 0, 1])
    assert (entries(log), log.opening_given, log.warnings) == (EXPECTED, True, ())


@pytest.mark.parametrize(
    ("opening", "keywords", "message"),
    [
        ("B,1", {}, "m.csv, row 5: SKU 'A' has 0 in stock, and this row issues 1.* from 0 to 1"),
        ("A,1\nB,-1", {}, "o.csv, row 3: -1 is no quantity"),
        ("a1,1", {}, "o.csv has none of the log's SKUs"),
        ("A,480", {"loads": "rows"}, "loads 480 units of 'A' make.* loads=none"),
        (
            "A,1",
            {"layout": Layout(1, 2)},
            "m.csv, row 3: a load of SKU 'A' .* 4 slots .* at 5 loads",
        ),
        (
            "A,5",
            {"layout": Layout(1, 2)},
            "o.csv: the opening stock is 5 loads, 5 of them of SKU 'A'",
        ),
        ("A,1", {"order_column": "x"}, "--order-column goes with --orders"),
    ],
)
def test_stock_that_does_not_add_up_is_refused(write, opening, keywords, message):
    path = write("m.csv", signed([LOG[i] for i in (4, 2, 3, 1, 0)]))
    with pytest.raises(InputError, match=message):
        scenario_from_movements(path, opening=write("o.csv", f"SKU,Qty\n{opening}\n"), **keywords)


def test_zones_must_hold_their_own_peaks(write):
    path, skus = write("m.csv", signed()), write("s.csv", "SKU,Zone\nA,cold\nB,dry\n")
    made = scenario_from_movements(path, skus=skus)
    assert made.layout.zone_names == ("cold", "dry")
    assert slotbench.simulate(made, "col").total_m > 0
    small = Layout(3, 1, zones={"cold": {"aisles": [1]}, "dry": {"aisles": [2, 3]}})
    with pytest.raises(InputError, match=r"row 4: .* 'A' .* 2 slots of the zone 'cold'.* at 3"):
        scenario_from_movements(path, skus=skus, layout=small)


PLACES = [(1, 1, 1, 1), (2, 3, 2, 2), (1, 2, 2, 1), (1, 1, 1, 1), (2, 1, 1, 2)]  # of each row


def located(header, cells):
    rows = zip(signed().splitlines()[1:], PLACES, LOG, strict=True)
    return table(f"Date,SKU,Pallets,{header}", lambda row, at, e: f"{row},{cells(at, e[3])}", rows)


def code(at, loads=0):
    return f"A{at[0]:02}-{at[1]:02}-{'LR'[at[2] - 1]}{at[3]}"


def name(at, loads=0):
    return "bin{3}{2}{1}{0}".format(*at)


NAMED = RACKS.replace(
    codes=[(name(at).upper(), *at) for at in map(RACKS.location, range(RACKS.n_slots))]
)


@pytest.mark.parametrize(
    ("text", "keywords"),
    [
        (located("Location", code), {}),
        (located("Bin", name), {"layout": NAMED}),
        (located("Bin", name), {"location_pattern": "bin{level:1}{side:1}{position:1}{aisle:1}"}),
        (located("Aisle,Bay,Side,Level", lambda at, n: ",".join(map(str, at))), {}),
        (located("From,To", lambda at, n: f"DOCK,{code(at)}" if n > 0 else f"{code(at)},DOCK"), {}),
    ],
)
def test_locations_become_the_slots_that_the_site_used(write, text, keywords):
    book = scenario_from_movements(write("m.csv", text), **{"layout": RACKS} | keywords).orders
    slots = [RACKS.slot(*at) for at, e in zip(PLACES, LOG, strict=True) for _ in range(abs(e[3]))]
    assert (book.site_slots.tolist(), book.first_test) == (slots, 5)


@pytest.mark.parametrize(
    ("layout", "spelt", "odd"),
    [(RACKS, code, "DOCK"), (RACKS, code, "A09-01-L1"), (RACKS, code, ""), (NAMED, name, "DOCK")],
)
def test_an_unknown_location_matters_only_in_the_test(write, caplog, layout, spelt, odd):
    text = located("Location", spelt)
    early = write("early.csv", text.replace(spelt(PLACES[1]), odd))
    slots = scenario_from_movements(early, layout=layout).orders.site_slots
    assert (slots == EMPTY).nonzero()[0].tolist() == [2]
    assert "never names 1 of the slots near the exit" in caplog.text
    caplog.clear()
    late = write("late.csv", text.replace(spelt(PLACES[4]), odd))
    assert (scenario_from_movements(late, layout=layout).orders.site_slots == EMPTY).sum() == 2
    warning = next(record.message for record in caplog.records if record.levelname == "WARNING")
    assert re.match(f"2 of the test's 4 loads .*late.csv, row 6, .*{odd}", warning)


def test_the_holdout_has_a_default_for_each_kind_of_file(write):
    moves = write("m.csv", "Day,SKU,Qty\n" + "".join(f"{i},A,{(-1) ** i}\n" for i in range(20)))
    orders = write("o.csv", "Order,SKU\n" + "".join(f"{i},A\n" for i in range(20)))
    assert len(ScenarioFlags(movements=moves).load()[0].orders.test) == 10
    assert len(ScenarioFlags(movements=moves, holdout=0.2).load()[0].orders.test) == 4
    assert len(ScenarioFlags(orders=orders).load()[0].orders.future) == 4


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ({"opening": "o"}, "--opening goes with --movements."),
        (
            {"orders": "o", "receipt": ["x"]},
            "--receipt goes with --movements, and not with --orders",
        ),
        ({"movements": "m", "batch": 2}, "--batch goes with --orders, and not with --movements"),
        ({"movements": "m", "current": "c"}, "is given with --opening"),
        ({"movements": "m", "orders": "o"}, "not both"),
    ],
)
def test_a_flag_that_does_not_apply_is_refused_by_name(flags, message):
    with pytest.raises(InputError, match=message):
        ScenarioFlags(**flags).load()


def test_a_log_that_is_read_as_orders_is_pointed_to_its_flag():
    log = slotbench.read_orders(EXAMPLE / "moves.csv", order_column="row")
    assert any("--movements" in warning for warning in log.warnings)
    with pytest.raises(InputError, match=r"no order column.* --movements"):
        slotbench.read_orders(EXAMPLE / "moves.csv")


def test_the_example_has_the_sites_slots():
    book = slotbench.load_scenario(EXAMPLE / "scenario.toml").orders
    names = slotbench.read_layout(EXAMPLE / "racks.toml").names
    assert [names[s] for s in book.site_slots] == pd.read_csv(
        EXAMPLE / "moves.csv"
    ).Location.tolist()


def test_the_cache_key_follows_the_content_of_each_file(write):
    def key(log=LOG, stock=1, aisles=2):
        files = {
            "opening": write("o.csv", f"SKU,Qty\nA,{stock}\n"),
            "layout": write("l.toml", f"aisles = {aisles}\npositions = 3\n"),
        }
        return fingerprint(scenario_from_movements(write("m.csv", signed(log)), **files))

    assert len({key(), key(), key(log=LOG[:-1]), key(stock=2), key(aisles=3)}) == 4


@pytest.mark.in_process
def test_a_run_on_a_log_counts_as_built_in_and_is_reused(cli, write):
    write("m.csv", signed())
    write("o.csv", "SKU,Qty\nA,1\n")
    for reused in (0, 2):  # the run and the bound
        ran = cli(*"run --movements m.csv --opening o.csv -p col --seeds 1 --jobs 1".split())
        assert (ran.code, f"Reused {reused} of 2 " in ran.err) == (0, True), ran.err
