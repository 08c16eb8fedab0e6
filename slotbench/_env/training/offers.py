"""The offers of the training env, for the env itself and for any policy."""

import copy
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np

from slotbench._base.arrays import EMPTY, FloatArray, IntArray, spans
from slotbench._base.errors import InputError, check_whole
from slotbench._env.base import features
from slotbench._env.training import estimate
from slotbench._env.training import wave_state as desk
from slotbench._env.training.scorer import Scorer
from slotbench._env.training.wave_state import (
    CHARGED,
    COLUMNS,
    FREE,
    OFFER_FEATURES,
    PLACED,
    SIZE,
    TURNED,
    Desk,
)
from slotbench._simulation.problem import Problem
from slotbench._simulation.schedule import UnitLoad
from slotbench._simulation.simulator import Simulator
from slotbench._simulation.state import State

MOST_OFFERS = 4096
_NO_SCORER = Scorer(*(np.zeros(shape, np.float32) for shape in ((0, 0), (0,), (0, 0))))


class Offered(NamedTuple):
    slots: IntArray  # (offers,) free slots, ascending; where there are too few, they repeat
    rows: FloatArray  # (offers, columns)
    added_m: FloatArray  # (offers,) what each is expected to add, over the best of them


class Offers:
    """What `PutAwayTrain-v0` offers and observes, for one episode.

    `COLUMNS` names the columns of a row. The first `OF_THE_SLOT` of them differ between offers,
    and the rest describe the arrival.
    """

    COLUMNS: ClassVar[tuple[str, ...]] = COLUMNS
    OF_THE_SLOT: ClassVar[int] = len(OFFER_FEATURES)

    def __init__(self, problem: Problem, count: int = 32) -> None:
        self._desk = _new_desk(problem, check_whole("offers", count, 1, MOST_OFFERS))
        self._by_doors = np.lexsort((self._desk.by_slot[desk.TRIP_M], problem.layout.aisle))
        self._wave: tuple[object, int] | None = None  # the racks and the wave that the desk is at
        self._alone: Desks | None = None

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_alone": None}

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        twin, own = copy.copy(self), self._desk
        twin._desk = features.copied(own, desk.CHANGING)._replace(
            tables=features.copied(own.tables, features.CHANGING),
            pencil=features.copied(own.pencil, own.pencil._fields),
        )
        twin._wave = copy.deepcopy(self._wave, memo)
        return twin

    def at(self, state: State) -> Offered:
        """`(slots, rows, added_m)`: the offers to the present arrival, their rows of the
        observation, and the metres that each is expected to add, over the best of them."""
        return self._catch_up(state, _NO_SCORER).offered(0)

    def best_slots(
        self, state: State, to_hidden: FloatArray, from_hidden: FloatArray, linear: FloatArray
    ) -> IntArray:
        """For each arrival of `state.wave` in turn, the offer that a network scores highest.

        With x a row followed by a 1, its score is `relu(x @ to_hidden) @ from_hidden`, plus
        `x[OF_THE_SLOT:] @ linear @ x[:OF_THE_SLOT]`. It all happens in one compiled call.
        """
        scorer = Scorer(
            *(np.array(w, np.float32, order="C") for w in (to_hidden, from_hidden, linear))
        )
        size, rows = scorer.from_hidden.size, len(COLUMNS) + 1
        shapes = [(rows, size), (size,), (rows - self.OF_THE_SLOT, self.OF_THE_SLOT)]
        if [weights.shape for weights in scorer] != shapes:
            raise InputError(f"The network's weights must have the shapes {shapes}.")
        self._catch_up(state, scorer)
        self._wave = None  # the desk has run ahead
        return self._desk.chosen[len(state.wave_slots) :][: len(state.wave)].copy()

    def _catch_up(self, state: State, scorer: Scorer) -> "Desks":
        """Take the steps that the state is ahead by, and then let the scorer go on."""
        racks, own = state._racks, self._desk
        if state.sku == EMPTY:
            raise InputError("The episode has ended, so there is no arrival to make offers to.")
        if self._alone is None:
            self._alone = Desks(1, len(own.offers))
            self._alone.seat(0, self)
        taken = []
        if self._wave != (racks, racks.wave_number) or own.counts[PLACED] > racks.placed:
            self._open(state)
            taken.append(EMPTY)
        *earlier, last = [*taken, *racks.wave_slots[own.counts[PLACED] : racks.placed]] or [EMPTY]
        for slot in earlier:
            self._alone.step(np.array([slot]))
        self._alone.step(np.array([last]), scorer)
        return self._alone

    def _open(self, state: State) -> None:
        """Set the desk to the start of the state's wave."""
        racks, own = state._racks, self._desk
        self._wave, occupant = (racks, racks.wave_number), own.tables.occupant
        occupant[:] = racks.occupant
        occupant[racks.wave_slots[: racks.placed]] = EMPTY
        features.open_wave(own.tables, racks.wave_number > 0)
        taken, starts = occupant[self._by_doors] != EMPTY, own.tables.aisle_offsets[:-1]
        counts = np.add.reduceat(~taken, starts, dtype=np.int64)
        own.free[spans(starts, counts)], own.free_end[:] = self._by_doors[~taken], starts + counts
        free = np.flatnonzero(occupant == EMPTY)
        own.opened[: len(free)] = free
        own.by_aisle[desk.DEEPEST] = own.by_aisle[desk.LOADS] = 0
        own.by_aisle[desk.BEYOND] = own.by_aisle[desk.MOUTH] * (racks.wave_number > 0)
        own.wave[: len(racks.wave)] = racks.wave
        estimate.line_up(own.model, own.pencil, racks.wave)
        own.counts[SIZE], own.counts[PLACED] = len(racks.wave), 0
        own.counts[CHARGED], own.counts[TURNED] = racks.wave_number > 0, EMPTY
        own.counts[FREE] = len(free)


class Desks:
    """The desks of several episodes, and their present offers."""

    def __init__(self, size: int, count: int) -> None:
        self.rows = np.zeros((size, count, len(COLUMNS)), np.float32)
        self.offers, self.added_m = np.zeros((size, count), np.int64), np.zeros((size, count))
        self.skus = np.zeros(size, np.int64)
        self._seated: dict[int, Offers] = {}
        self._listed: Any = None

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_listed": None}

    def __len__(self) -> int:
        return len(self._seated)

    def seat(self, index: int, offers: Offers) -> None:
        if self._seated.get(index) is not offers:
            self._seated[index], self._listed = offers, None

    def step(self, taken: IntArray, scorer: Scorer = _NO_SCORER) -> None:
        if self._listed is None:
            self._listed = desk.listed(self._seated[0]._desk)
            for index in range(1, len(self)):
                desk.append(self._listed, self._seated[index]._desk)
        desk.step(self._listed, taken, self.rows, self.offers, self.added_m, self.skus, scorer)

    def offered(self, index: int) -> Offered:
        return Offered(
            self.offers[index].copy(), self.rows[index].copy(), self.added_m[index].copy()
        )

    def hand_over(self, index: int, simulator: Simulator) -> float:
        """Tell a simulator the slots that it has not heard of. Returns the metres that it drives."""
        own = self._seated[index]._desk
        slots = own.chosen[simulator.racks.placed : own.counts[PLACED]]
        return simulator.place_many(slots) if len(slots) else 0.0


def _new_desk(problem: Problem, count: int) -> Desk:
    layout, basic, model = problem.layout, features.Features(problem), estimate.study(problem)
    n_slots, aisles, starts = layout.n_slots, layout.aisles, layout.aisle_offsets[:-1]
    trip_m, loads = np.maximum(layout.entrance_distance + layout.exit_distance, 1e-6), problem.loads
    needed_m = np.sort(trip_m)[min(loads.sum(), n_slots) - 1]  # to hold a lot of every SKU
    by_slot, by_aisle = (
        np.zeros((desk.VALUE_M + 1, n_slots), np.float32),
        np.zeros((desk.STALE + 1, aisles), np.float32),
    )
    by_slot[: desk.TRIP_M + 1] = (
        layout.depth_share,
        layout.path_share,
        trip_m / (trip_m + needed_m),
        trip_m,
    )
    by_aisle[desk.MOUTH] = np.minimum.reduceat(trip_m, starts) / trip_m.max()

    classes = problem.catalogue.weight_class
    by_class = np.bincount(classes, loads) / n_slots
    inward = np.lexsort((by_slot[desk.DEPTH], layout.aisle)).astype(np.uint32)
    place = 2.0 * layout.aisle + by_slot[desk.DEPTH]
    fixed = desk.Fixed(
        layout.aisle - 1,
        inward,
        inward[np.searchsorted(place[inward], place, "right") - 1],
        float(layout.depth_m),
        np.column_stack(
            (basic._arrivals, np.full((len(loads) + 1, 2), loads.sum() / n_slots, np.float32))
        ),
        loads.copy(),
        (np.cumsum(by_class) - by_class / 2)[classes],
        float(trip_m.max() / 2),
        float(needed_m / 2),
        int(problem.truck_capacity),
        problem.stock_rule == UnitLoad.name,
        np.transpose(list(estimate.LOAD_WEIGHTS.values())).copy(),
    )

    def numbers(*shape: int) -> IntArray:
        return np.zeros(shape, np.int64)

    return Desk(
        basic._tables,
        model,
        estimate.new_pencil(model),
        fixed,
        counts=numbers(FREE + 1),
        wave=numbers(n_slots),
        chosen=numbers(n_slots),
        opened=np.zeros(n_slots, np.uint32),
        free=np.zeros(n_slots, np.uint32),
        free_end=numbers(aisles),
        by_slot=by_slot,
        by_aisle=by_aisle,
        leaders=numbers(4, aisles),
        keys=np.zeros((4, aisles)),
        ranked=np.tile(np.arange(aisles), (4, 1)),
        offers=numbers(count),
        added_m=np.zeros(count),
    )
