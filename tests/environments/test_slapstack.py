import json
import pickle
import shutil
import sys
from importlib import metadata

import numpy as np
import pytest

import slotbench
from slotbench import shell
from slotbench_envs import _slapstack

INSTALL = "pip install --no-deps slapstack==0.1.1"


@pytest.fixture
def install(tmp_path, write, monkeypatch):
    """Puts a slapstack package without data ahead of any real one, and returns its data folder."""

    def version(number):
        write(f"slapstack-{number}.dist-info/METADATA", f"Name: slapstack\nVersion: {number}\n")
        monkeypatch.syspath_prepend(tmp_path)
        folder = tmp_path / "slapstack/use_cases"
        (folder / "wepastacks").mkdir(parents=True)
        return folder

    return version


def test_col_drives_the_known_distance(wepa):
    instance = wepa.instance(0)
    assert (len(wepa.orders.movements), len(instance.schedule.arrivals)) == (411_830, 95_792)
    assert slotbench.simulate(wepa, "col").total_m == 28_042_437
    assert slotbench.simulate("wepa-v0", "col").total_m == 26_552_071
    assert "slapstack" not in sys.modules


def test_the_log_is_what_a_json_parser_reads(wepa):
    folder, log = _slapstack.data_folder(), wepa.orders.movements
    with (folder / "wepastacks/2_orders.json").open() as file:
        rows = json.loads(file.read(2_000_000).rpartition("],")[0] + "]]")
    ids, first = np.array(wepa.orders.catalogue.ids, int), log[: len(rows)]
    kinds = np.where(first.loads > 0, "delivery", "retrieval")
    assert set(kinds) == {"delivery", "retrieval"}
    assert list(zip(kinds, ids[first.skus], first.times, strict=True)) == [
        tuple(row[:3]) for row in rows
    ]
    stock = json.loads((folder / "wepastacks/3_initial_fill_lvl.json").read_text())
    assert log.opening.sum() == sum(stock.values())
    assert all(log.opening[ids == int(sku)] == loads for sku, loads in stock.items())


def test_training_seeds_see_only_the_history(wepa):
    assert wepa.orders.past.times[-1] < 45 * 86_400 <= wepa.orders.test.times[0]
    assert wepa.orders(1000).movements.times[-1] < 45 * 86_400


def test_a_holdout_moves_the_start_of_the_test(wepa):
    book = slotbench.load_scenario("wepa[holdout=0.1]").orders
    assert (len(book.past), len(book.test), book.note) == (370_647, 41_183, wepa.orders.note)
    with pytest.raises(slotbench.InputError, match="holdout"):
        slotbench.load_scenario("wepa[holdout=1]")


def test_each_sku_of_crossstacks_comes_once_and_leaves(wepa):
    scenario = slotbench.load_scenario("crossstacks")
    book, log = scenario.orders, scenario.orders.movements
    assert (len(book.past), len(book.test), scenario.layout.n_slots) == (8401, 8401, 2000)
    assert set(log.issues.frequency) == {1}
    assert not log.opening.any() and not log.closing.any()
    assert "Rinciog" in book.note
    assert slotbench.simulate(scenario, "col").total_m == 321_757


@pytest.mark.parametrize(("name", "most"), [("wepa", 0.89), ("crossstacks", 1.01)])
def test_the_default_policy_on_the_real_logs(wepa, name, most):
    own, col = (slotbench.simulate(name, policy).total_m for policy in ("optimize", "col"))
    assert own <= most * col


def test_the_book_is_read_once_and_keeps_its_note_in_a_worker(wepa):
    assert slotbench.load_scenario("wepa").orders is wepa.orders
    assert "Rinciog" in pickle.loads(pickle.dumps(wepa.orders)).note


def test_its_files_are_declared_as_inputs_at_every_load(wepa, install):
    real, copy = _slapstack.data_folder(), install("0.1.1")
    shutil.copytree(real, copy, dirs_exist_ok=True)
    slotbench.load_scenario("wepa")
    target = copy / "wepastacks/2_orders.json"
    with pytest.raises(slotbench.InputError, match="input"), shell.Outputs(target) as outputs:
        slotbench.load_scenario("wepa")
        outputs.write({target: "lost"})


def test_without_the_package_it_is_listed_and_says_what_to_install(monkeypatch):
    def missing(name, find=metadata.distribution):
        return find("no-such-package" if name == "slapstack" else name)

    monkeypatch.setattr(metadata, "distribution", missing)
    assert "wepa-v0" in set(slotbench.registered().name)
    with pytest.raises(slotbench.InputError, match=f"not installed. Run: {INSTALL}"):
        slotbench.load_scenario("wepa")


def test_another_version_is_refused(install):
    install("0.1.0")
    with pytest.raises(slotbench.InputError, match=f"0.1.0 is installed. Run: {INSTALL}"):
        slotbench.load_scenario("wepa")


def test_a_missing_or_changed_file_is_named(install):
    folder = install("0.1.1")
    with pytest.raises(slotbench.InputError, match=f"Cannot read .*fill_lvl.json.*{INSTALL}"):
        slotbench.load_scenario("wepa")
    (folder / "wepastacks/3_initial_fill_lvl.json").write_text('{"1": 1}')
    with pytest.raises(slotbench.InputError, match=f"fill_lvl.json is damaged.*{INSTALL}"):
        slotbench.load_scenario("wepa")
    (folder / "wepastacks/2_orders.json").write_text('[["delivery", 59, 864')
    with pytest.raises(slotbench.InputError, match=f"orders.json is damaged.*{INSTALL}"):
        _slapstack.read_moves(folder)
