"""The offers of the training env, for the env itself and for any policy."""

import copy
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np

from slotbench._base.arrays import EMPTY, FloatArray, IntArray
from slotbench._base.errors import InputError, check_whole
from slotbench._env.training import estimate, stepping
from slotbench._env.training.observation import COLUMNS, OFFER_COLUMNS
from slotbench._env.training.scorer import Scorer
from slotbench._env.training.wave_state import WaveState, new_wave_state, open_wave
from slotbench._simulation.problem import Problem
from slotbench._simulation.simulator import Simulator
from slotbench._simulation.state import State

MAX_OFFERS = 4096
_NO_SCORER = Scorer(*(np.zeros(shape, np.float32) for shape in ((0, 0), (0,), (0, 0))))


class Offered(NamedTuple):
    """The offers to one arrival."""

    slots: IntArray  # (offers,) free slots, ascending; if there are too few, they repeat
    rows: FloatArray  # (offers, columns) the observation
    added_m: FloatArray  # (offers,) minus the marginal reward of each; see `estimate`


class Offers:
    """The offers, observations and estimates of `PutAwayTrain-v0`, through one episode.

    Parameters
    ----------
    problem : Problem
        The warehouse and the history that the estimates are computed from.
    count : int, default 32
        The number of slots offered to each arrival, from 1 to 4096.
    """

    COLUMNS: ClassVar[tuple[str, ...]] = COLUMNS  # the names of the columns of a row
    OF_THE_SLOT: ClassVar[int] = len(OFFER_COLUMNS)  # the columns after these describe the arrival

    def __init__(self, problem: Problem, count: int = 32) -> None:
        count = check_whole("offers", count, 1, MAX_OFFERS)
        self._wave_state = new_wave_state(problem, count, estimate.weight_records())
        self._wave: tuple[object, int] | None = None  # the racks and the wave number that it is at
        self._batch: WaveBatch | None = None  # of this episode alone

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_batch": None}

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        duplicate = copy.copy(self)
        duplicate._wave_state = self._wave_state.copy()
        duplicate._wave = copy.deepcopy(self._wave, memo)
        return duplicate

    def at(self, state: State) -> Offered:
        """Return the offers to the present arrival, as the named tuple `(slots, rows, added_m)`.

        `state` may be any number of steps after the last call. Raises `InputError` if the episode
        has ended.

        Returns
        -------
        slots : IntArray of shape (count,)
            Free slots, ascending. If there are fewer than `count`, they repeat.
        rows : FloatArray of shape (count, len(COLUMNS))
            The observation, with a row for each offer.
        added_m : FloatArray of shape (count,)
            The metres that each offer is expected to add, less those of the best; under
            pick-face stock, per order. This is minus the marginal reward.
        """
        return self._catch_up(state, _NO_SCORER).offered(0)

    def best_slots(
        self, state: State, to_hidden: FloatArray, from_hidden: FloatArray, linear: FloatArray
    ) -> IntArray:
        """Return a different free slot for each arrival in `state.wave`, by a small network's scores.

        Each arrival in turn takes the offer with the highest score. With `x` its row followed by a
        1, that is `relu(x @ to_hidden) @ from_hidden + x[OF_THE_SLOT:] @ linear @ x[:OF_THE_SLOT]`.
        This takes one compiled call, and does not change the state.

        Parameters
        ----------
        state : State
            The episode's present state.
        to_hidden : FloatArray of shape (len(COLUMNS) + 1, hidden)
            The weights of the hidden layer, which may have 0 units.
        from_hidden : FloatArray of shape (hidden,)
            The weights of the output.
        linear : FloatArray of shape (len(COLUMNS) + 1 - OF_THE_SLOT, OF_THE_SLOT)
            The weights of the linear path.

        Raises
        ------
        InputError
            If the weights have other shapes, or the episode has ended.
        """
        scorer = Scorer(
            *(np.array(w, np.float32, order="C") for w in (to_hidden, from_hidden, linear))
        )
        hidden, inputs = scorer.from_hidden.size, len(COLUMNS) + 1
        shapes = [(inputs, hidden), (hidden,), (inputs - self.OF_THE_SLOT, self.OF_THE_SLOT)]
        if [weights.shape for weights in scorer] != shapes:
            raise InputError(f"The network's weights must have the shapes {shapes}.")
        self._catch_up(state, scorer)
        self._wave = None  # the wave state has run ahead, so the next call starts the wave over
        return self._wave_state.chosen[len(state.wave_slots) :][: len(state.wave)].copy()

    def _catch_up(self, state: State, scorer: Scorer) -> "WaveBatch":
        """Replay the placements that the wave state has not seen, and then let the scorer go on."""
        racks, placed = state._racks, self._wave_state.progress["placed"][0]
        if state.sku == EMPTY:
            raise InputError("The episode has ended, so there is no arrival to make offers to.")
        if self._batch is None:
            self._batch = WaveBatch(1, len(self._wave_state.offers))
            self._batch.set_episode(0, self)
        steps = []  # the slots taken; a step with EMPTY only makes offers
        if self._wave != (racks, racks.wave_number) or placed > racks.placed:
            occupant = racks.occupant.copy()
            occupant[racks.wave_slots[: racks.placed]] = EMPTY
            open_wave(self._wave_state, occupant, racks.wave, racks.wave_number > 0)
            self._wave, placed, steps = (racks, racks.wave_number), 0, [EMPTY]
        *earlier, last = [*steps, *racks.wave_slots[placed : racks.placed]] or [EMPTY]
        for slot in earlier:
            self._batch.step(np.array([slot]))
        self._batch.step(np.array([last]), scorer)
        return self._batch


class WaveBatch:
    """The wave states of several episodes, which one kernel call steps, and their present offers."""

    def __init__(self, n_episodes: int, n_offers: int) -> None:
        self.rows = np.zeros((n_episodes, n_offers, len(COLUMNS)), np.float32)
        self.offers = np.zeros((n_episodes, n_offers), np.int64)
        self.added_m = np.zeros((n_episodes, n_offers))
        self.skus = np.zeros(n_episodes, np.int64)  # the arrival of each episode
        self._episodes: dict[int, Offers] = {}
        self._typed_list: Any = None  # of their wave states; it cannot be pickled, and is made anew

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_typed_list": None}

    def __len__(self) -> int:
        """Return the number of episodes that have been set."""
        return len(self._episodes)

    def set_episode(self, index: int, offers: Offers) -> None:
        """Use the wave state of `offers` for episode `index`."""
        if self._episodes.get(index) is not offers:
            self._episodes[index], self._typed_list = offers, None

    def step(self, taken: IntArray, scorer: Scorer = _NO_SCORER) -> None:
        """Put each episode's arrival in its slot of `taken`, as `stepping.step` describes."""
        if self._typed_list is None:
            self._typed_list = stepping.new_list(self._state(0))
            for index in range(1, len(self)):
                stepping.append(self._typed_list, self._state(index))
        stepping.step(
            self._typed_list, taken, scorer, self.rows, self.offers, self.added_m, self.skus
        )

    def offered(self, index: int) -> Offered:
        """Return a copy of one episode's present offers."""
        return Offered(
            self.offers[index].copy(), self.rows[index].copy(), self.added_m[index].copy()
        )

    def sync(self, index: int, simulator: Simulator) -> float:
        """Make the placements that an episode's simulator has not seen. Return the metres driven."""
        state = self._state(index)
        slots = state.chosen[simulator.racks.placed : state.progress["placed"][0]]
        return simulator.place_many(slots) if len(slots) else 0.0

    def _state(self, index: int) -> WaveState:
        return self._episodes[index]._wave_state
