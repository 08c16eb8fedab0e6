"""Logs, stock and arrivals that are easily misread: what is made of them, and what is said."""

import pandas as pd
import pytest

import slotbench
from slotbench import InputError, Layout
from slotbench.shell import table

RACKS = Layout(3, 3, levels=2, position_pitch=2)


def frame(**columns):
    return pd.DataFrame({name: text.split() for name, text in columns.items()})


LOG = frame(
    date=" ".join(f"2025-01-0{day}" for day in range(1, 7)),
    sku="007 007 008 007 008 007",
    quantity="1 -1 1 1 -1 -1",
)
TODAY = frame(sku="007", aisle="1", position="1", side="L", level="1")


def put_away(arrivals=None, current=TODAY, layout=RACKS, **keywords):
    arrivals = frame(sku="007") if arrivals is None else arrivals
    return slotbench.put_away(
        arrivals, current=current, movements=LOG, layout=layout, policy="col", **keywords
    )


def driven(form, layout=RACKS, **keywords):
    log = LOG.assign(location=[form.format(n) for n in (1, 1, 2, 3, 2, 3)])
    return slotbench.scenario_from_movements(log, layout=layout, **keywords).orders.site_slots


@pytest.mark.parametrize(
    ("form", "layout", "places", "is_guess"),
    [
        ("01-0{}-1", RACKS, [(1, 3), (1, 2), (1, 3)], True),
        ("1-{}-L", Layout(1, 3), [(1, 3), (1, 2), (1, 3)], False),
        ("1-{}-2", Layout(1, 3, levels=2), [(1, 3), (1, 2), (1, 3)], False),
        ("01-0{}-3", RACKS, [(3, 3), (2, 3), (3, 3)], False),
        ("WH1-0{}-1", RACKS, [(3, 1), (2, 1), (3, 1)], False),
    ],
)
def test_a_shared_first_field_is_the_aisle_or_a_prefix(form, layout, places, is_guess, caplog):
    assert [tuple(layout.location(s))[:2] for s in driven(form, layout)[3:]] == places
    assert ("is taken for the aisle" in caplog.text) == is_guess


@pytest.mark.parametrize("opening", [None, {"007": 1}])
def test_site_slots_without_an_opening_stock_are_warned_of(opening, caplog):
    driven("1-{}-L", opening=opening)
    assert ("give the real stock with --opening" in caplog.text) == (opening is None)


@pytest.mark.in_process
def test_the_command_counts_the_loads_that_it_writes(cli, tmp_path):
    for name, rows in {"log": LOG, "today": TODAY, "in": frame(sku="007", pallets="2")}.items():
        rows.to_csv(tmp_path / f"{name}.csv", index=False)
    (tmp_path / "racks.toml").write_text("aisles = 2\npositions = 3\n")
    flags = "--movements log.csv --current today.csv --layout racks.toml -p col --out list.csv"
    assert "Loads placed: 2." in str(cli("put-away", "in.csv", *flags.split()))


@pytest.mark.parametrize(
    ("today", "advice"),
    [
        (frame(sku="007 008", location="A-6 B-1"), "--numbering odd-even"),
        (TODAY.assign(level="0"), "as codes in the layout.*leave out --layout"),
        (TODAY.assign(level="10"), "as codes in the layout"),
        (TODAY.assign(aisle="11"), "aisle_names"),
    ],
)
def test_labels_outside_the_layout_get_the_advice_that_fits(today, advice):
    with pytest.raises(InputError, match=advice):
        put_away(current=today)


def test_a_log_outside_the_layout_gets_that_advice_too(caplog):
    assert driven("1{}-1") is None
    assert "aisle_names" in caplog.text


def test_lost_leading_zeros_are_named(caplog):
    today = frame(sku="7 008", aisle="1 2", position="1 1")
    put_away(frame(sku="8"), today)
    put_away(opening={"07": 1, "008": 1})
    assert "'current' has the SKU '7', and the history has '007'" in caplog.text
    assert "'arrivals' has the SKU '8', and the history has '008'" in caplog.text
    assert "opening stock has the SKU '07', and the history has '007'" in caplog.text


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"current": TODAY.assign(sku="x")}, "'current' has none of .* DataFrame 'movements'"),
        ({"layout": {"aisles": 3}}, "given as layout, is no table"),
        ({"arrivals": ["007"]}, "given as arrivals, is no table"),
    ],
)
def test_messages_name_the_argument(keywords, message):
    with pytest.raises(InputError, match=message):
        put_away(**keywords)


def test_a_crowded_table_breaks_a_policys_name_between_words():
    name = "es[weights=mine.npz]"
    assert "mine.npz]" in table([[name, "1" * 60]], ["policy", "m"], "lr")
