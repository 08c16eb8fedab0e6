"""The public names, the flags and the stored files.

What the manual shows keeps working. A name or a flag may leave these lists only where users gain by it,
and then it gets a line under Upgrading in the changelog. No alias stays behind.
"""

import importlib
import pkgutil
import re
import shutil
from pathlib import Path

import pytest

import slotbench
import slotbench_leaderboard
from logs import SMALL_FLOW_V0

STORED = Path(__file__).with_name("stored")
NAMES = {
    "slotbench": """EMPTY Associations Catalogue IllegalSlotError InputError Layout OrderBook Orders
        PickFace PlannedPolicy Policy Problem Router Scenario State Tour UnitLoad WavePolicy evaluate
        hookimpl inspect load_policy load_scenario plan put_away read_layout read_orders registered route
        scenario_from_orders simulate batch AnyLayout Floor
        Movements MovementBook Recorded scenario_from_movements lower_bound""",
    "slotbench.wrappers": """Agent AisleAction DenseReward FlatObservation RLlibObservation TopKAction
        demonstrate""",
    "slotbench.kit": """FIRST_TRAINING_SEED BoolArray Features FloatArray Instance IntArray Offers
        Outcome Tours check_choice check_limit check_number check_whole inner kernel play
        random_stream walk WithHistory is_test_seed Rollout TourCostSurrogate
        WithHindsight LoadFeatures RankedSlots RecordedEpisode RecordedOffers Replay Capacity approach_by_gain
        approach_by_turnover distinct_orders inner_no_alloc listed_slotting progress_step
        report_progress shortest_slotting FreeSlots as_int64 occupants""",
    "slotbench.shell": """Jobs Outputs Page Plugins Pool Progress Registry ScenarioFlags Spec Worker
        WorkerLost as_csv command_line markdown_text need_extra note_reads option paragraph progress_bar
        reads_orders recording_reads table takes_scenarios usable_cores""",
    "slotbench.sb3": "SharedSlotPolicy TrainVecEnv",
    "slotbench_plugins": "train",
    "slotbench_plugins.search": """DriftWatch LoadSearch Search is_sparse_history
        anneal_on_real_tours BlendSearch best_of by_turnover choose_smoothing""",
    "slotbench_leaderboard": "check new_plugin report reproduce run Tuning tune",
}
READING = """order-column sku-column quantity-column date-column date-order decimal shape separator
    encoding sheet skus weight-column where zone-column tour-column skus-column
    pick-location-column """
SITE = """slotting-column layout-column location-column location-pattern numbering current-where
    layout-where match """
MOVEMENTS = """movements opening movement-column opening-column receipt issue loads reversals same-time
    time-unit """
FLAGS = {
    "run": READING
    + MOVEMENTS
    + SITE
    + """scenario policy suite seeds baseline plugin jobs scheduler timeout out format publish orders
    layout current router holdout fresh resume debug first-seed hindsight batch batching""",
    "tune": READING
    + MOVEMENTS
    + SITE
    + """scenario trials range seeds validation-seeds first-seed plugin jobs timeout out fresh resume
    format orders layout current router holdout batch batching""",
    "layout": "layout-column",
    "examples": "",
    "report": "baseline format",
    "list": "plugin format",
    "reproduce": READING + "orders quick seeds jobs format",
    "new-plugin": "copy",
    "check": "plugin timeout",
    "train": READING
    + MOVEMENTS
    + SITE
    + "out scenario orders layout router holdout generations population steps imitate seed jobs plugin",
    "inspect": READING + "format",
    "plan": READING
    + SITE
    + """out layout policy router holdout current max-moves pin speed seed format plugin
    pin-column move-minutes unit-seconds max-payback batch batching""",
    "evaluate": READING + SITE + "plan layout router format plugin batch batching",
    "put-away": READING
    + SITE
    + """current movements orders opening layout policy router batch batching seed out format plugin
    arrivals-column""",
}


@pytest.mark.parametrize("name", NAMES)
def test_the_public_names(name):
    if name == "slotbench.sb3":
        pytest.importorskip("sb3_contrib", reason="needs the rl extra")
    module = importlib.import_module(name)
    assert set(module.__all__) == set(NAMES[name].split())  # so a new name is pinned at once
    assert all(hasattr(module, public) for public in module.__all__)


def test_every_public_module_of_the_core_is_pinned():
    found = {f"slotbench.{each.name}" for each in pkgutil.iter_modules(slotbench.__path__)}
    assert {name for name in found if "._" not in name} <= NAMES.keys()


@pytest.mark.in_process
@pytest.mark.parametrize("command", FLAGS)
def test_the_flags(cli, command):
    shown = re.findall(r"^  (?:-\w, )?--([\w-]+)", cli(command, "--help").out, re.M)
    assert set(shown) >= {"help", *FLAGS[command].split()}


def test_a_stored_result_store_opens(tmp_path):
    shutil.copy(STORED / "results-1.sqlite", tmp_path / "results.sqlite")
    board = slotbench_leaderboard.report(tmp_path)
    assert board.runs.query("policy == 'col'").total_m.tolist() == [66, 66]


@pytest.mark.parametrize(
    ("agent", "metres"), [("es-1", 76), ("ppo-1", 66), ("es-2", 56), ("ppo-2", 50)]
)
def test_a_stored_agent_acts_as_it_did(agent, metres):
    policy = f"{agent[:-2]}[weights='{STORED / f'{agent}.npz'}']"
    assert slotbench.simulate("tiny", policy).total_m == metres


@pytest.mark.parametrize(("agent", "metres"), [("es", 3745), ("ppo", 3924)])
def test_a_stored_agent_acts_as_it_did_on_recorded_stock(agent, metres):
    policy = f"{agent}[weights='{STORED / f'{agent}-3.npz'}']"
    assert slotbench.simulate(SMALL_FLOW_V0, policy).total_m == metres
    assert slotbench.simulate("tiny", policy).total_m == 50


def test_a_stored_plan_and_scenario_open():
    scenario = slotbench.load_scenario(STORED / "scenario-1.toml")
    assert scenario.opening == {"007": 0, "=7": 1, "x": 2}
    found = slotbench.evaluate(
        STORED / "orders.csv", STORED / "plan-1.csv", layout=STORED / "layout-1.toml"
    )
    assert (found["pick_m"], found["missing"]) == (2 + 2 + 2 + 4 + 2, [])


def test_a_stored_scenario_and_layout_of_format_3_open():
    scenario = slotbench.load_scenario(STORED / "scenario-3.toml")
    slots = [scenario.opening[sku] for sku in ("007", "=7", "x")]
    assert [scenario.layout.names[slot] for slot in slots] == ["A", "B", "C"]
    assert scenario.layout.entrance_distance[slots].tolist() == [2, 4, 9]


def test_a_stored_scenario_of_movements_opens():
    scenario = slotbench.load_scenario(STORED / "scenario-3-movements.toml")
    book = scenario.orders(0)
    assert (book.catalogue.ids, book.movements.opening.tolist()) == (("007", "x"), [0, 1])
    assert book.movements.times.tolist() == [0, 0, 3600, 7200]
    assert (book.past.loads.tolist(), book.test.loads.tolist()) == ([1], [1, -1, -1])
    assert (scenario.opening, scenario.stock.wave_hours) == ("inherited", 1)


def test_a_stored_scenario_of_movements_keeps_its_start_and_its_waves():
    scenario = slotbench.load_scenario(STORED / "scenario-4-movements.toml")
    assert (scenario.opening, scenario.stock.wave_hours) == ("empty", 8)


@pytest.mark.in_process
@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("run -p clo", "Did you mean 'col'"),
        ("run -s col -p artool", "Unknown scenario 'col'"),
        ("run -s orders.csv", "use --orders orders.csv"),
        ("run -s tiny -p col --baseline mcbh[reserved=2]", "reserved must be a number"),
        ("run --seeds -1", "seeds must be a whole number from 1"),
        ("run -s tiny --jobs 0", "jobs must be"),
        ("run -s tiny --router optimal", "--router goes with --orders"),
        ("run -s tiny --out orders.csv/results", "Cannot write"),
        ("run -s tiny --format xml", "Unknown format"),
        ("run -s tiny -p es[weights=orders.csv]", "not a file written by slotbench train"),
        ("run --plugin nowhere.py", "no plugin file nowhere.py"),
        ("run --orders missing.csv", "There is no file missing.csv"),
        ("run --orders empty.csv", "empty.csv is empty"),
        (
            "run --orders orders.csv --layout layout-1.toml --router midpoint",
            "defined for one block",
        ),
        ("report nowhere", "No run has finished"),
        ("reproduce dsma", "Did you mean 'dmsa'"),
        ("inspect layout-1.toml", "layout-1.toml is no table"),
        ("plan orders.csv --layout orders.csv --out p.csv", "not valid TOML"),
        ("plan orders.csv --max-moves 5 --out p.csv", "--current"),
        ("plan orders.csv --holdout 20 --out p.csv", "holdout must be a number from 0"),
        ("plan orders.csv --out p.txt", ".csv or .xlsx"),
        ("evaluate plan-1.csv --plan orders.csv", "If this is a slotting"),
        ("evaluate orders.csv --plan orders.csv", "needs a location column"),
        ("run -s artool[size=8, skus=10]", "in quotes"),
        ("train es --out a.npz", "Name a scenario"),
        ("train es -s tiny --steps 5 --out a.npz", "--steps is a setting of ppo"),
        ("new-plugin ../up", "will not do as a name"),
    ],
)
def test_a_newcomers_mistake_gets_one_clear_message(cli, write, tmp_path, command, message):
    shutil.copytree(STORED, tmp_path, dirs_exist_ok=True)
    write("empty.csv", "")
    ran = cli(*command.split())
    assert (ran.code, ran.out, ran.err.count("Error: ")) == (2, "", 1)
    assert message in ran.err
