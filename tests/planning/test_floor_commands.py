import json
import shutil
from pathlib import Path

import gymnasium
import numpy as np
import pandas as pd
import pytest

import slotbench
from floors import fishbone, open_floor

TESTS = Path(__file__).parents[1]


@pytest.fixture
def site(tmp_path):
    shutil.copytree(TESTS.parent / "examples" / "site", tmp_path, dirs_exist_ok=True)


@pytest.mark.in_process
def test_a_plan_on_a_floor_keeps_the_zones(cli, site):
    files = "orders.csv", "--layout", "layout.toml"
    assert cli("plan", *files, "--current", "current.csv", "-p", "col", "--out", "p.csv").code == 0
    at = pd.read_csv("locations.csv").set_index("location")
    today, plan = pd.read_csv("current.csv").set_index("SKU"), pd.read_csv("p.csv").set_index("sku")
    assert at.zone[plan.location].tolist() == at.zone[today.Location[plan.index]].tolist()
    assert "with shortest routing" in cli("evaluate", *files, "--plan", "p.csv").out
    assert "Use shortest" in cli("evaluate", *files, "--plan", "p.csv", "--router", "return").err
    assert "--layout-column zone=none" in cli("plan", *files, "--out", "q.csv").err
    files += "--current", "current.csv"
    assert "one of the inputs" in cli("plan", *files, "-p", "col", "--out", "locations.csv").err


@pytest.mark.in_process
def test_guessed_walkways_are_drawn_and_written_out_to_be_corrected(cli, site, browse, tmp_path):
    assert cli("layout", "locations.csv").code == 0
    labels = browse(
        tmp_path / "locations.html",
        'return [...document.querySelectorAll("svg text")].map(text => text.textContent)',
    )
    assert {"A1", "C3", "F2", "chilled"} <= set(labels)
    written = Path("locations.layout.toml")
    assert slotbench.read_layout(written) == slotbench.read_layout("locations.csv")
    written.write_text(
        corrected := written.read_text().replace("format = 4", "level_m = [0, 0, 9]")
    )
    assert "has been edited" in cli("layout", "locations.csv").err
    assert written.read_text() == corrected
    cli(*"plan orders.csv --layout locations.csv --zone-column none -p col --out p.csv".split())
    assert slotbench.read_layout("p.layout.toml").n_slots == 534


@pytest.mark.in_process
def test_the_flags_for_location_codes(cli, write):
    folder = TESTS / "files" / "slottings"
    text = (folder / "odd_even_serpentine.csv").read_text().replace("location,x,y", "where,a,b")
    flags = "--location-column where --location-pattern XAA-PP --numbering odd-even --numbering serpentine"
    orders, now = folder / "orders12.csv", write("now.csv", text)
    ran = cli("evaluate", orders, "--plan", now, *flags.split(), "--format", "json")
    assert json.loads(ran.out)["pick_m"] == 148
    assert "Give one with --current" in cli("plan", orders, *flags.split(), "--out", "p.csv").err


@pytest.mark.parametrize("floor", [fishbone(), open_floor(30)], ids=repr)
def test_a_floor_renders_as_pixels_and_as_text(floor):
    scenario = slotbench.load_scenario("tiny").replace(layout=floor, router="shortest")
    frames = {}
    for mode in ("rgb_array", "ansi"):
        env = gymnasium.make("slotbench:PutAway-v0", scenario=scenario, render_mode=mode)
        env.reset(seed=1000)
        before = env.render()
        env.step(floor.nearest_first[-1])
        frames[mode] = before, env.render()
    changed = np.not_equal(*frames["rgb_array"]).any(axis=2)
    assert 0 < changed.mean() < 3 / floor.n_slots
    grids = [frame.split("\n", 1)[1] for frame in frames["ansi"]]
    assert [(grid.count("A"), grid.count("I")) for grid in grids] == [(0, 1), (1, 1)]
