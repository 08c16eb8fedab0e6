import csv
import json
import zipfile
from functools import cache
from pathlib import Path

import pandas as pd
import pytest

import plain
import slotbench
from sites import handled, replay
from slotbench import Layout

EXAMPLE = Path(__file__).parents[2] / "examples" / "warehouse"
FILES = {"layout": EXAMPLE / "layout.toml", "current": EXAMPLE / "current.csv"}
QUICK = "optimize[effort=0.1]"


def today():
    return pd.read_csv(FILES["current"], dtype=str).dropna().set_index("Location").SKU.to_dict()


@pytest.mark.parametrize(
    ("policy", "most"), [(QUICK, None), (QUICK, 15), (QUICK, 1), ("asbh", 30), ("col", None)]
)
def test_the_move_list_can_be_carried_out_from_top_to_bottom(policy, most):
    pinned = list(today().values())[:12]
    made = slotbench.plan(
        EXAMPLE / "orders.csv", **FILES, policy=policy, max_moves=most, pin=pinned
    )
    places = replay(made.moves, {sku: code for code, sku in today().items()})
    assert places == made.slotting.set_index("sku").location.to_dict()
    moved = set(handled(made.moves))
    assert 0 < len(moved) <= (most or 10**6)
    assert not moved & set(pinned)
    assert made.moves.cumulative_saving_m.iloc[-1] == pytest.approx(
        made.summary["saving_m"], abs=0.01
    )


@pytest.mark.parametrize(("policy", "most"), [(QUICK, 20), ("asbh", 40), ("dedicated", 40)])
def test_the_best_gains_on_the_history_come_first(policy, most):
    """Each gain is checked with the plain S-shape formula.

    One job can raise the gain of the next, so the gains need not fall. What is promised is that a job
    gains at least as much for each handling as any later one would in its place. The queue is updated
    lazily, which makes that exact for the first five jobs, and true of most of the rest.
    """
    made = slotbench.plan(EXAMPLE / "orders.csv", **FILES, policy=policy, max_moves=most)
    layout, jobs = made.layout, [rows for _, rows in made.moves.groupby("job")]
    lines = pd.read_csv(EXAMPLE / "orders.csv", dtype=str)
    history = lines.groupby("Order", sort=False).SKU.agg(set)[: made.summary["history_orders"]]
    place = {sku: code for code, sku in today().items()}

    @cache
    def tour_m(codes):  # such as A08.12.L; the side makes no difference to the walk
        return plain.s_shape(layout, [layout.slot(int(c[1:3]), int(c[4:6])) for c in codes])

    def changes(job):
        displaced = dict(zip(job.swap_with, job.from_location, strict=True))
        return displaced | dict(zip(job.sku, job.to_location, strict=True))

    def gain(job):
        changed = changes(job)
        orders = [order for order in history if order & changed.keys()]
        before, after = (
            sum(tour_m(frozenset(each[sku] for sku in order)) for order in orders)
            for each in (place, place | changed)
        )
        return before - after

    was_best = []
    for number, job in enumerate(jobs):
        rates = [gain(later) / handled(later).total() for later in jobs[number:]]
        assert job.history_gain_m.sum() == pytest.approx(gain(job), abs=0.01)
        was_best.append(rates[0] >= max(rates) - 1e-6)
        place |= changes(job)
    assert len(jobs) > 5
    assert all(was_best[:5])
    assert sum(was_best) >= 0.75 * len(jobs)
    assert made.moves.history_gain_m.cumsum().argmax() == len(made.moves) - 1  # it ends at the peak


def test_the_saving_stated_is_what_evaluate_finds_on_the_held_out_orders():
    lines = pd.read_csv(EXAMPLE / "orders.csv", dtype=str)
    made = slotbench.plan(lines, **FILES, policy=QUICK, max_moves=20, speed=2)
    latest = lines[lines.Order.isin(lines.Order.unique()[-made.summary["held_out_orders"] :])]
    before, after = (
        slotbench.evaluate(latest, slotting, layout=FILES["layout"])["pick_m"]
        for slotting in (FILES["current"], made.slotting)
    )
    assert before > after
    assert made.summary["saving_m"] == pytest.approx(before - after)
    assert made.summary["saving_hours"] == pytest.approx((before - after) / 7200)


def test_held_out_orders_do_not_shape_the_plan(write):
    history = "a,b\nc\nb,d\na\n" * 20
    plans = [
        slotbench.plan(write("o.csv", history + later * 20), policy=QUICK).slotting
        for later in ("d\n", "c,a\n")
    ]
    assert plans[0].equals(plans[1])


@pytest.mark.in_process
def test_it_says_when_nothing_beats_today(cli, write):
    write("now.csv", "sku,aisle,position\na,1,1\nb,1,1\nc,1,2\n")
    ran = cli(
        "plan", write("o.csv", "a,b\na\nc,a,b\n" * 10), "--current", "now.csv", "--out", "p.csv"
    )
    assert "Nothing found beats today's slotting" in ran.out
    assert pd.read_csv("p.moves.csv").empty


@pytest.mark.in_process
def test_evaluate_counts_the_skus_that_a_plan_lacks(cli, write):
    write("p.csv", "sku,aisle,position\na,1,2\nb,2,1\n")
    write("l.toml", "aisles = 2\npositions = 4")
    ran = cli(
        "evaluate",
        write("o.csv", "a,x\nb\nx\n"),
        "--plan",
        "p.csv",
        "--layout",
        "l.toml",
        "--format",
        "json",
    )
    found = json.loads(ran.out)
    assert (found["orders"], found["pick_m"]) == (3, 2 * 2 + 2 * (3 + 1))
    assert (found["missing"], found["missing_lines"]) == (["x"], 2)


def test_with_more_skus_than_slots_the_most_ordered_get_them(write, caplog):
    made = slotbench.plan(
        write("o.csv", "a,b,c\nc,b\nc\nd,b\n"), layout=Layout(1, 1), holdout=0, policy="col"
    )
    assert (sorted(made.slotting.sku), made.left_out) == (["b", "c"], ("a", "d"))
    assert "2 ordered SKUs do not fit the 2 slots" in caplog.text


def test_an_inferred_layout_uses_only_the_locations_named(public_data):
    lines = public_data / "orders" / "saci-lines.csv"
    made = slotbench.plan(lines, current=lines, max_moves=40, policy=QUICK)
    assert set(made.slotting.location) == set(pd.read_csv(lines).Location)
    assert made.summary["saving_pct"] > 0


AWKWARD_IDS = [
    "=1+1",
    "'=2",
    "-5",
    "@x",
    "007",
    "7",
    "1E5",
    "NA",
    'é,"q"',
    "<img src=x onerror=alert(1)>",
]


@pytest.fixture
def awkward_site(tmp_path):
    orders = [(i, sku) for i in range(100) for sku in AWKWARD_IDS[i % 10 :]]
    pd.DataFrame(orders, columns=["order", "sku"]).to_csv(tmp_path / "o.csv", index=False)
    current = pd.DataFrame(
        {
            "sku": AWKWARD_IDS,
            "location": [f"=L{i}" for i in range(10)],
            "aisle": range(1, 11),
            "position": 1,
        }
    )
    current.assign(sku=current.sku.replace("'=2", "''=2")).to_csv(tmp_path / "now.csv", index=False)
    return "o.csv", "--current", "now.csv", "--policy", "col"


@pytest.mark.in_process
@pytest.mark.parametrize("out", ["p.csv", "p.xlsx"])
def test_a_written_plan_holds_no_formula_and_reads_back_with_the_same_ids(cli, awkward_site, out):
    assert cli("plan", *awkward_site, "--out", out).code == 0
    ran = cli("evaluate", "o.csv", "--plan", out, "--layout", "p.layout.toml", "--format", "json")
    assert json.loads(ran.out)["missing"] == []
    for path in map(Path, (out, out.replace(".", ".moves."))):
        if out.endswith("xlsx"):
            assert b"<f>" not in zipfile.ZipFile(path).read("xl/worksheets/sheet1.xml")
        else:
            rows = csv.DictReader(path.read_text("utf-8-sig").splitlines())
            texts = [
                text
                for row in rows
                for name, text in row.items()
                if "_m" not in name and "pct" not in name
            ]
            assert any(text.startswith("'=") for text in texts)
            assert not any(text.startswith(("=", "-", "@")) for text in texts)


@pytest.mark.in_process
def test_the_page_draws_its_charts_and_escapes_sku_ids(cli, awkward_site, browse, tmp_path):
    cli("plan", *awkward_site, "--out", "p.csv")
    script = """return [
        ["svg.heat", ".chart .js-line", "img"].map(query => document.querySelectorAll(query).length),
        [...document.querySelectorAll("td")].map(cell => cell.textContent)]"""
    counts, cells = browse(tmp_path / "p.html", script)
    assert counts == [2, 1, 0]
    assert AWKWARD_IDS[-1] in cells


@pytest.mark.in_process
@pytest.mark.parametrize("out", ["o.csv", "now.csv", "./sub/../o.csv"])
def test_an_input_is_never_overwritten(cli, awkward_site, tmp_path, out):
    (tmp_path / "sub").mkdir()
    before = Path(out).read_bytes()
    ran = cli("plan", *awkward_site, "--out", out)
    assert (ran.code, Path(out).read_bytes()) == (2, before)
    assert "is one of the inputs" in ran.err
