"""The states and transitions of the exact router's dynamic programme.

Ratliff and Rosenthal (1983) sweep the aisles from left to right and keep, for each class of partial
tour, the shortest. Roodbergen and de Koster (2001) add a middle cross aisle. Both list their
classes by hand; here they are derived, which also covers an exit apart from the entrance.

A state has a node for each cross aisle: the piece of the partial tour that touches it (0 for none),
and whether its degree is odd. A door counts as one edge, so a whole tour is even everywhere.
"""

from collections.abc import Iterator
from functools import cache
from itertools import product
from typing import NamedTuple

import numpy as np

from slotbench._base.arrays import BoolArray, IntArray, offsets_of

_State = tuple[tuple[int, int], ...]

# The ways to treat the part of an aisle that lies in one block.
SKIP, THROUGH, THROUGH_TWICE, FROM_FRONT, FROM_BACK, FROM_BOTH = range(6)


class Transitions(NamedTuple):
    """Step kinds are: each block's part of an aisle, a door at each node, and moving across."""

    offsets: IntArray  # (kinds * states + 1,) the rows for each kind and state
    rows: IntArray  # (transitions, 3) next state, index of its cost, and what it does
    complete: BoolArray  # (states,) one piece, even everywhere


@cache
def transitions(blocks: int) -> Transitions:
    """Every state that can be reached from the empty one, which is number 0."""
    states: list[_State] = [((0, 0),) * (blocks + 1)]
    number = {states[0]: 0}
    kinds: list[list[list[tuple[int, int, int]]]] = [[] for _ in range(2 * blocks + 2)]
    for state in states:  # grows as it is read
        steps = [_along(state, block) for block in range(blocks)]
        steps += [iter([(_touch(state, node, odd=1), 0, 0)]) for node in range(blocks + 1)]
        for kind, moves in zip(kinds, [*steps, _across(state)], strict=True):
            kind.append([])
            for reached, cost, action in moves:
                reached = _renumbered(reached)
                if number.setdefault(reached, len(states)) == len(states):
                    states.append(reached)
                kind[-1].append((number[reached], cost, action))
    lists = [rows for kind in kinds for rows in kind]
    return Transitions(
        offsets_of([len(rows) for rows in lists]),
        np.array([row for rows in lists for row in rows], np.int64),
        np.array([set(state) - {(0, 0)} == {(1, 0)} for state in states]),
    )


def _along(state: _State, block: int) -> Iterator[tuple[_State, int, int]]:
    front, back = block, block + 1
    yield state, SKIP, SKIP
    for way, odd in ((THROUGH, 1), (THROUGH_TWICE, 0)):
        both = _touch(_touch(state, front, odd), back, odd)
        kept, merged = both[front][0], both[back][0]
        yield tuple((kept if piece == merged else piece, d) for piece, d in both), way, way
    yield _touch(state, front), FROM_FRONT, FROM_FRONT
    yield _touch(state, back), FROM_BACK, FROM_BACK
    yield _touch(_touch(state, front), back), FROM_BOTH, FROM_BOTH


def _across(state: _State) -> Iterator[tuple[_State, int, int]]:
    """On to the next aisle; the action gives each cross aisle's edges as a digit in base 3."""
    pieces = {piece for piece, _ in state if piece}
    for edges in product(*[(1,) if odd else (0, 2) for _, odd in state]):
        reached = tuple(
            (piece or len(state) + node + 1, count % 2) if count else (0, 0)
            for node, ((piece, _), count) in enumerate(zip(state, edges, strict=True))
        )
        if pieces <= {piece for piece, _ in reached}:  # no piece is left behind
            yield reached, sum(edges), sum(count * 3**node for node, count in enumerate(edges))


def _touch(state: _State, node: int, odd: int = 0) -> _State:
    piece, degree = state[node]
    touched = (piece or max(other for other, _ in state) + 1, degree ^ odd)
    return (*state[:node], touched, *state[node + 1 :])


def _renumbered(state: _State) -> _State:
    numbers = {0: 0}
    return tuple((numbers.setdefault(piece, len(numbers)), odd) for piece, odd in state)
