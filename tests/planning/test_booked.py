"""Put-away lists with the site's open shipments."""

import numpy as np
import pandas as pd
import pytest

import slotbench
from logs import SMALL_FLOW
from slotbench import EMPTY, InputError, kit

LOG = "Date,SKU,Pallets\n2025-03-01,a,2\n2025-03-02,b,2\n2025-03-03 06:00,a,-1\n"
TODAY = "SKU,Location\na,1-1\nb,1-2\nb,1-3\n,1-4\n"


class Watch(slotbench.Policy):
    """Keeps what it is shown, with the hours since the log's end."""

    def choose(self, state):
        hours, ids = (state.booked.times - state.time) / 3600, state.catalogue.ids
        self.booked = [(h, ids[sku]) for h, sku in zip(hours, state.booked.skus, strict=True)]
        return int(state.free_slots[0])


@pytest.fixture
def shown(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def put_away(booked, **more):
        for name, text in {"log": LOG, "today": TODAY, "in": "SKU\na\n", "out": booked}.items():
            (tmp_path / f"{name}.csv").write_text(text, "utf-8")
        files = {"movements": "log.csv", "current": "today.csv", "booked": "out.csv"}
        slotbench.put_away("in.csv", policy=(watch := Watch()), **files, **more)
        return watch.booked, watch.problem.notice_hours

    return put_away


@pytest.mark.parametrize(
    "text",
    [
        "SKU,Pallets,Due\na,2,2025-03-04 08:00\nb,1,2025-03-03 09:00\n",
        "Item,Ship date,Ship time\nb,2025-03-03,09:00\na,2025-03-04,08:00\na,2025-03-04,08:00\n",
        "Order date;Item;Qty;Planned delivery date\n27.02.2025;a;2;04.03.2025 08:00\n"
        "28.02.2025;b;1;03.03.2025 09:00\n",
        "SKU,Units,Units per pallet,Due date\nb,30,40,2025-03-03 07:00\nb,30,40,2025-03-03 09:00\n"
        "a,20,10,2025-03-04 08:00\n",
        "SKU,Pallets,Due,Status\na,2,2025-03-04 08:00,Open\nb,1,2025-03-03 09:00,Released\n"
        "a,5,2025-03-03 10:00,Cancelled\nb,5,2025-03-03 10:00,Shipped\nb,3,,Open\n",
    ],
    ids=["loads", "a-row-each", "two-dates", "units", "statuses"],
)
def test_each_form_gives_the_same_bookings(shown, text):
    order = {"date_order": "dmy"} if ";" in text else {}
    assert shown(text, **order) == ([(3, "b"), (26, "a"), (26, "a")], 48)


def test_an_unknown_sku_more_than_the_stock_and_an_overdue_load_are_bookings(shown):
    text = "SKU,Pallets,Due\nnew,1,2025-03-03 07:00\nb,3,2025-03-02\n"
    assert shown(text) == ([(0, "b")] * 3 + [(1, "new")], 24)


def test_a_file_of_past_shipments_is_refused(shown):
    past = "SKU,Pallets,Due\na,30,2025-02-01\n"
    with pytest.raises(slotbench.InputError, match="only the shipments that have not left"):
        shown(past)
    assert len(shown(past + "b,10,2025-03-04\n")[0]) == 40


def test_an_unknown_sku_needs_no_zone():
    today = pd.DataFrame({"sku": ["a", "b", ""], "location": ["1-1", "1-2", "1-3"]})
    log = pd.DataFrame({"hours": [1, 2], "sku": ["a", "b"], "pallets": [1, -1]})
    slotbench.put_away(
        pd.DataFrame({"sku": ["b"]}),
        current=today.assign(zone=["cold", "dry", "dry"]),
        movements=log,
        booked=pd.DataFrame({"sku": ["new"], "due (hours)": [5]}),
        policy=(watch := Watch()),
    )
    assert watch.booked == [(3, "new")]


def test_a_far_booking_does_not_stretch_the_notice(shown):
    text = "SKU,Pallets,Due\na,20,2025-03-04 06:00\nb,1,2025-09-01\n"
    assert shown(text) == ([(24, "a")] * 20, 24)
    assert shown(text, notice_hours=12) == ([], 12)


def test_no_open_shipments_give_no_notice(shown):
    assert shown("SKU,Due,Status\na,2025-03-04,Shipped\n") == ([], 0)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("SKU,Pallets\na,1\n", "no due time column"),
        ("SKU,Order date\na,2025-03-01\n", "--booked-column date="),
        ("SKU,Units,Due\na,80,2025-03-04\n", "how many loads 80 units"),
        ("SKU,Pallets,Due\na,-1,2025-03-04\n", "row 2"),
    ],
)
def test_an_unclear_file_is_refused(shown, text, message):
    with pytest.raises(InputError, match=message):
        shown(text)


def test_the_list_is_never_written_over_the_shipments(shown):
    with pytest.raises(InputError, match=r"out\.csv"):
        shown("SKU,Due\na,2025-03-04\n", out="out.csv")


@pytest.mark.parametrize("policy", ["dos", "optimize"])
def test_loads_go_where_the_simulator_puts_them(policy):
    scenario = slotbench.load_scenario(SMALL_FLOW).replace(notice_hours=72)
    book = scenario.orders(1001)
    log, ids = book.movements, np.array(book.catalogue.ids)
    starts = np.flatnonzero(log.wave_starts(1))
    codes = [(f"L{slot}", *scenario.layout.location(slot)) for slot in range(100)]
    layout, changed = scenario.layout.replace(codes=codes), 0
    for first in starts[starts > book.first_test][::12]:
        later = slotbench.MovementBook(book.catalogue, log[: first + 150], first)
        instance, seen = scenario.replace(orders=later).instance(0), {}

        class First(slotbench.Policy):
            def choose(self, state, seen=seen):
                seen.setdefault("state", (state.occupant, state.wave, state.booked, state.time))
                return int(state.free_slots[0])

        kit.play(instance, First())
        occupant, wave, booked, now = seen["state"]
        moves = {"seconds": log.times, "sku": ids[log.skus], "loads": log.loads}
        held = np.where(occupant == EMPTY, "", ids[occupant])
        files = {
            "arrivals": pd.DataFrame({"sku": ids[wave], "seconds": now}),
            "current": pd.DataFrame({"sku": held, "location": layout.names}),
            "movements": pd.DataFrame(moves)[:first],
            "opening": dict(zip(ids, log.opening.tolist(), strict=True)),
        }
        shipments = pd.DataFrame({"sku": ids[booked.skus], "due (seconds)": booked.times})
        blind, made = (
            slotbench.put_away(**files, layout=layout, policy=policy, **more).location.tolist()
            for more in ({}, {"booked": shipments, "notice_hours": 72})
        )
        slots = kit.play(instance, slotbench.load_policy(policy)).slots[: len(wave)]
        assert made == [f"L{slot}" for slot in slots]
        changed += made != blind
    assert changed
