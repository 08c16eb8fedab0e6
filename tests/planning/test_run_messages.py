"""A plan carries the notes and warnings that qualify its result."""

import html
import logging
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

import slotbench

ORDERS = "order,sku,qty\n" + "".join(f"{i},far,1\n{i},<b>x,1\n{i},near,-1\n" for i in range(20))
TODAY = "Item,Bin\nnear,A-01\nfar,A-09\n"
POLICY = """
import logging, warnings
import slotbench

class Uneasy(type(slotbench.load_policy("col"))):
    def reset(self, problem, rng):
        logging.getLogger("mine").warning("logged <i>doubt")
        warnings.warn("raised doubt")
        super().reset(problem, rng)
"""


@pytest.mark.in_process
def test_the_page_has_every_note_and_warning_of_the_run(cli, write):
    command = "plan", write("o.csv", ORDERS), "--current", write("now.csv", TODAY), "-p", "col"
    write("p.layout.toml", "aisles = 9\npositions = 9\n")
    ran = cli(*command, "--out", "p.csv")
    page = Path("p.html").read_text("utf-8").split("<script>")[0]
    messages = [s for s in ran.err.splitlines() if not s.startswith(("Wrote", "Planning"))]
    for sentence in messages:
        assert sentence.removeprefix("Warning: ") in html.unescape(page)
    for part in ("20 of 60 rows", "sku = Item, location = Bin", "not in", "has been edited"):
        assert part in "".join(messages)
    assert "guessed from the location labels" in page
    assert "<b>" not in page


def test_the_summary_keeps_messages_from_an_earlier_read_with_logging_off(write, caplog):
    caplog.set_level(logging.ERROR, "slotbench")
    log = slotbench.read_orders(write("o.csv", ORDERS))
    s = slotbench.plan(log, current=write("now.csv", TODAY), policy="col").summary
    assert (s["rows"], sum(s["dropped"].values()), s["columns"]["quantity"]) == (60, 20, "qty")
    assert set(s["warnings"]) > set(log.warnings) != set()
    assert set(s["notes"]) > set(log.notes) != set()


def test_a_policys_warnings_are_kept_and_still_shown(write, tmp_path):
    call = "print(slotbench.plan('o.csv', policy=Uneasy).summary['warnings'])"
    write("o.csv", "a,b\nb\n" * 5)
    ran = subprocess.run(
        [sys.executable, write("uneasy.py", POLICY + call)],
        cwd=tmp_path,
        capture_output=True,
        text=True,
    )
    assert ran.stdout == "['logged <i>doubt', 'raised doubt']\n"
    assert ran.stderr.count("logged <i>doubt") == ran.stderr.count("Warning: raised doubt") == 1


@pytest.mark.parametrize(
    "places",
    [
        {"Style": ["R1", "R1"], "Size": [7, 8]},
        {"SKU": ["R1-7", "R1-8"]},
        {"Size": [7, 8], "Style": ["R1", "R1"], "SKU": ["u", "v"]},
    ],
)
def test_a_slotting_may_identify_skus_by_several_columns(places):
    lines = pd.DataFrame({"order": [1, 2], "Style": "R1", "Size": [7, 8]})
    slotting = pd.DataFrame(places).assign(aisle=1, position=[1, 3])
    found = slotbench.evaluate(lines, slotting, sku_column=["Style", "Size"])
    assert (found["missing"], found["pick_m"]) == ([], 2 + 6)
