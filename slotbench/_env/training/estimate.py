"""What a slot is expected to add to the tours, judged from the history and the racks alone.

The detour of a pick is read off the router's lanes: a stretch of a lane is walked anew unless
another pick of the order lies beyond it, and each load is such a pick as often as its SKU is
ordered with the arrival's. The other orders of a batch are strangers, whose picks count as well.

While a wave is being slotted that is too short a view, as those still waiting count for nothing and
a good slot costs nothing to use up. So each waiting SKU has a slot pencilled in, the faster SKUs
the better ones, where it counts as a stranger of its turnover. An arrival that takes a later one's
slot lets all between move up, and is credited with what they gain.
"""

from typing import Any, NamedTuple

import numpy as np

from slotbench._base.arrays import EMPTY, FloatArray, IntArray, random_stream
from slotbench._base.kernel import as_int64, inner, inner_no_alloc
from slotbench._simulation.problem import Problem
from slotbench._simulation.surrogate import Lanes

_PROBES = 600  # orders that the lanes are fitted on
_PRIOR_ORDERS = 5  # a SKU's pairs are blended with so many orders of a stranger's
SHARE, _STRANGER, _BATCHED, _UNKNOWN = range(4)  # rows of `skus`
DETOUR, _COMMON, _HAZARD = range(3)  # rows of `by_slot`

# Under unit-load stock the picker chooses among a SKU's loads, which no formula here follows. The
# estimate is then a weighted sum, fitted by benchmarks/fit_estimate.py. Each term is in metres, a
# share being taken of the walk to the farthest slot that the lots need. Its two weights are for the
# opening wave, and for the others.
LOAD_WEIGHTS = {
    "aisle_has_same": (0.0064, 0.0171),
    "aisle_same": (0.0812, 0.0641),
    "aisle_same_of_lot": (0.0455, 0.0209),
    "aisle_companions": (0.0801, 0.0178),
    "aisle_fill": (-0.0021, 0.0255),
    "aisle_in_wave": (0.0000, -0.0181),
    "aisle_present": (0.0092, -0.0332),
    "aisle_stocked": (-0.0346, -0.0679),
    "aisle_wave_loads": (0.0000, 0.0407),
    "wave_beyond": (0.0000, 0.0815),
    "at_front": (-0.0183, -0.0162),
    "near_same": (-0.0024, 0.0007),
    "before_stocked": (-0.0333, -0.0431),
    "depth": (0.0398, 0.0259),
    "wave_depth": (0.0000, 0.0279),
    "wave_distance": (0.0000, 0.0164),
    "round_trip": (0.0008, 0.0066),
    "round_trip_squared": (0.0020, 0.0112),
    "detour": (0.0216, 0.0169),
}


class Model(NamedTuple):
    """What stays the same through an episode. A cell is the slots of one lane at one reach."""

    cell: IntArray  # (kinds, slots) numbered by lane, the farthest of each first
    stretch_m: FloatArray  # (cells,) from a cell back to the next nearer
    farthest: IntArray  # (cells,) 1 where a lane begins
    # (4, skus + 1) visits an order; share of another SKU's orders; hazard from the rest of a batch;
    # hazard where nothing is known of the order
    skus: FloatArray
    walked_with: IntArray  # (skus + 1,) SKUs that differ here share no lanes
    slot_zone: IntArray  # (slots,)
    sku_zone: IntArray  # (skus,)
    batch: int


class Pencil(NamedTuple):
    """What changes."""

    slots: IntArray  # (slots,) for each arrival of the wave, its pencilled slot
    turns: (
        IntArray  # (slots,) the arrivals in the order of their claims: by class, then the fastest
    )
    by_slot: FloatArray  # (3, slots) scratch
    by_cell: FloatArray  # (cells,) scratch
    company: FloatArray  # (skus + 1,) a load's hazard in the arrival's tours; below 0, not in them


def study(problem: Problem) -> Model:
    layout, history = problem.layout, problem.history
    if len(history):
        rng = random_stream(0, "lanes")
        by_turnover = np.argsort(layout.entrance_distance + layout.exit_distance, kind="stable")
        ranked = history.most_ordered_first
        slot_of = problem.deal(ranked, by_turnover)[np.argsort(ranked)]
        lanes = Lanes.fit(problem, history, slot_of, rng, _PROBES)
    else:
        lanes = _round_trips(problem)
    keys, cell = np.unique(lanes.lane * 256 + 255 - lanes.reach, return_inverse=True)
    reach_m, cell = np.zeros(len(keys)), cell.reshape(lanes.lane.shape)
    reach_m[cell] = lanes.reach * lanes.metres[:, None]
    farthest = np.diff(keys // 256, prepend=-1) > 0
    stretch_m = reach_m - np.append(np.where(farthest, 0, reach_m)[1:], 0)

    sizes = history.sizes.astype(float)
    share = (history.frequency + 0.5) / (len(history) + 1)
    # An order that holds some SKU is longer than the mean order, and so likelier to hold another.
    lift = len(history) * (sizes @ (sizes - 1)) / max(sizes.sum() ** 2, 1)
    batch = int(problem.batch)
    visits = (1 - (1 - share) ** batch) / batch if batch > 1 else share
    stranger, batched = np.minimum(share * lift, 1), (batch - 1) * _hazard(share)
    unknown = _hazard(stranger) + batched
    skus = np.pad([visits, stranger, batched, unknown], ((0, 0), (0, 1)))
    return Model(
        cell.astype(np.uint32),
        stretch_m.astype(np.float32),
        farthest.astype(np.int8),
        skus,
        np.append(lanes.first_lane, EMPTY),
        layout.zone.astype(np.int64),
        problem.sku_zone.astype(np.int64),
        batch,
    )


def _round_trips(problem: Problem) -> Lanes:
    """With no order to go by: one lane, which leads ever farther from the doors."""
    metres = (problem.layout.entrance_distance + problem.layout.exit_distance)[None]
    step = metres.max(axis=1, initial=1e-6) / 255
    reach = np.round(metres / step).astype(np.int64)
    return Lanes(0 * reach, reach, step, np.zeros(len(problem.catalogue), np.int64))


def new_pencil(model: Model) -> Pencil:
    n_slots, n_cells = len(model.slot_zone), len(model.stretch_m)
    return Pencil(
        np.zeros(n_slots, np.int64),
        np.zeros(n_slots, np.int64),
        np.zeros((3, n_slots), np.float32),
        np.zeros(n_cells, np.float32),
        np.zeros(len(model.walked_with), np.float32),
    )


def line_up(m: Model, p: Pencil, wave: IntArray) -> None:
    """Before a wave is pencilled in."""
    p.turns[: len(wave)] = np.lexsort((-m.skus[SHARE, wave], m.walked_with[wave]))


@inner_no_alloc
def _hazard(chance: Any) -> Any:
    """Hazards add up, and a sum h leaves the chance (1 + h/2) ** -2 that none comes true.

    That is more than independent picks would leave: orders differ in size and in taste. Over a
    batch of n that evens out, and the chance is (1 + h/2n) ** -2n.
    """
    return 2 / np.sqrt(1 - np.minimum(chance, 0.999)) - 2


@inner_no_alloc
def _detours(m: Model, p: Pencil, slots: IntArray, out: FloatArray) -> None:
    """For these slots, what a pick there adds to a tour whose other picks have the hazards noted."""
    hazard, by_cell = p.by_slot[_HAZARD], p.by_cell
    for cell in range(len(by_cell)):
        by_cell[cell] = 0
    for cells in m.cell:
        at, total = cells[0], np.float32(0)
        for slot in range(len(hazard)):  # neighbours often share a cell, whose sum is then at hand
            if cells[slot] != at:
                by_cell[at], at = total, cells[slot]
                total = by_cell[at]
            total += hazard[slot]
        by_cell[at] = total
    total = np.float32(0)
    for cell in range(len(by_cell)):
        total = by_cell[cell] + (np.float32(0) if m.farthest[cell] else total)
        if m.batch == 1:
            by_cell[cell] = m.stretch_m[cell] * 4 / ((2 + total) * (2 + total))
        else:
            by_cell[cell] = m.stretch_m[cell] * (2 * m.batch / (2 * m.batch + total)) ** (
                2 * m.batch
            )
    total = np.float32(0)
    for cell in range(len(by_cell) - 1, -1, -1):
        by_cell[cell] += total
        total = np.float32(0) if m.farthest[cell] else by_cell[cell]
    for slot in slots:
        out[slot] = 0
    for cells in m.cell:
        for slot in slots:
            out[slot] += by_cell[cells[slot]]


@inner_no_alloc
def _alike(m: Model, a: int, b: int) -> bool:
    return m.walked_with[a] == m.walked_with[b] and m.sku_zone[a] == m.sku_zone[b]


@inner_no_alloc
def _common_detours(
    m: Model, p: Pencil, occupant: IntArray, wave: IntArray, start: int, sku: int, slots: IntArray
) -> None:
    """Those of any SKU that is walked with `sku`, the arrivals from `start` on being pencilled in."""
    hazard, unknown, own = p.by_slot[_HAZARD], m.skus[_UNKNOWN], m.walked_with[sku]
    for slot in range(len(occupant)):
        other = occupant[slot]
        hazard[slot] = unknown[other] * (m.walked_with[other] == own)
    for i in range(start, len(wave)):
        if p.slots[i] != EMPTY and m.walked_with[wave[i]] == m.walked_with[sku]:
            hazard[p.slots[i]] = m.skus[_UNKNOWN, wave[i]]
    _detours(m, p, slots, p.by_slot[_COMMON])


@inner
def pencil_in(m: Model, p: Pencil, occupant: IntArray, wave: IntArray, slots: IntArray) -> None:
    """At the start of a wave: one weight class after another, each SKU where a stranger adds least.

    A second round does it again with the first in view.
    """
    common, taken = p.by_slot[_COMMON], np.empty(len(occupant), np.bool_)
    turns = p.turns
    for i in range(len(wave)):
        p.slots[i] = EMPTY
    for round_ in range(2):
        for slot in slots:
            taken[slot] = False
        for n in range(len(wave)):
            sku = wave[turns[n]]
            new_class = n == 0 or m.walked_with[sku] != m.walked_with[wave[turns[n - 1]]]
            if new_class or (round_ == 0 and n % max(len(wave) // 128, 8) == 0):
                _common_detours(m, p, occupant, wave, 0 * n, sku, slots)
            best, least_m = 0, np.inf
            for slot in slots:
                if (
                    common[slot] < least_m
                    and not taken[slot]
                    and m.slot_zone[slot] == m.sku_zone[sku]
                ):
                    best, least_m = as_int64(slot), common[slot]
            p.slots[turns[n]], taken[best] = best, True


@inner_no_alloc
def _step_ahead(m: Model, p: Pencil, wave: IntArray, turn: int) -> None:
    """Arrival `turn` is next, though faster ones may be waiting. Put it first among its like."""
    at = 0
    while p.turns[at] != turn:
        at += 1
    for n in range(at - 1, -1, -1):
        i = p.turns[n]
        if i > turn and _alike(m, wave[i], wave[turn]):
            p.slots[i], p.slots[turn] = p.slots[turn], p.slots[i]
            p.turns[at], p.turns[n], at = i, turn, n


@inner_no_alloc
def move_up(m: Model, p: Pencil, wave: IntArray, turn: int, slot: int) -> None:
    """Arrival `turn` takes `slot`. Its like move up, and whoever was pencilled there takes the last."""
    vacant, owner = p.slots[turn], EMPTY
    for i in p.turns[: len(wave)]:
        if vacant == slot:
            return
        if i > turn and _alike(m, wave[i], wave[turn]):
            vacant, p.slots[i] = p.slots[i], vacant
        elif i > turn and p.slots[i] == slot:
            owner = i
    if owner != EMPTY:
        p.slots[owner] = vacant


@inner_no_alloc
def weigh_company(
    m: Model, p: Pencil, sku: int, orders: int, affinity: FloatArray, stock: IntArray
) -> None:
    """How likely a load of each SKU is to be picked with `sku`, which so many `orders` held.

    Of a SKU's several loads, each is taken to be as likely as another.
    """
    trust, own = orders / (orders + _PRIOR_ORDERS), m.walked_with[sku]
    stranger, batched = m.skus[_STRANGER], m.skus[_BATCHED]
    for other in range(len(p.company)):
        chance = trust * affinity[other] + (1 - trust) * stranger[other]
        hazard = _hazard(chance / stock[other]) + batched[other] / stock[other]
        p.company[other] = hazard if m.walked_with[other] == own else -1.0


@inner_no_alloc
def _pick_detours(m: Model, p: Pencil, occupant: IntArray, slots: IntArray) -> None:
    """For these slots, what picking the arrival there adds to a tour."""
    hazard = p.by_slot[_HAZARD]
    for slot in range(len(occupant)):
        own = p.company[occupant[slot]]
        hazard[slot] = hazard[slot] if own < 0 else own
    _detours(m, p, slots, p.by_slot[DETOUR])


@inner_no_alloc
def value_loads(m: Model, p: Pencil, occupant: IntArray, slots: IntArray, out: FloatArray) -> None:
    """Under unit-load stock: for these slots, what the one pick of a load there adds to a tour."""
    for slot in range(len(out)):
        p.by_slot[_HAZARD, slot] = 0
    _pick_detours(m, p, occupant, slots)
    for slot in slots:
        out[slot] = p.by_slot[DETOUR, slot]


@inner_no_alloc
def value_faces(
    m: Model,
    p: Pencil,
    occupant: IntArray,
    wave: IntArray,
    turn: int,
    slots: IntArray,
    out: FloatArray,
) -> None:
    """Under pick-face stock: what each of `slots` adds to a pick of the arrival, up to a constant."""
    sku, common = wave[turn], p.by_slot[_COMMON]
    _step_ahead(m, p, wave, turn)
    _common_detours(m, p, occupant, wave, turn + 1, sku, slots)  # leaves the waiting ones' hazards
    _pick_detours(m, p, occupant, slots)
    detours = p.by_slot[DETOUR]
    gained, vacant = 0.0, p.slots[turn]
    for slot in slots:
        out[slot] = np.nan
    out[vacant] = detours[vacant]
    for i in p.turns[: len(wave)]:
        if i > turn and _alike(m, wave[i], sku):
            picks = m.skus[SHARE, wave[i]] / m.skus[SHARE, sku]
            gained += picks * (common[p.slots[i]] - common[vacant])
            vacant = p.slots[i]
            out[vacant] = detours[vacant] - gained
    for slot in slots:
        out[slot] = detours[slot] - gained if np.isnan(out[slot]) else out[slot]
