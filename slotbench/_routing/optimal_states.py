"""The states and transitions of the dynamic programme of Ratliff and Rosenthal (1983).

The programme sweeps the aisles from left to right, and keeps the shortest partial tour of each
equivalence class, or state. Roodbergen and de Koster (2001) extend it to a middle cross aisle. Both
papers list their states by hand. Here they are generated, which also covers more blocks and an exit
that is not at the entrance.

A state has one entry for each node where the current aisle meets a cross aisle. The entry holds the
connected component of the partial tour that touches the node (0 for none), and whether the node's
degree is odd. A door counts as one edge, so all degrees of a complete tour are even.
"""

from collections.abc import Iterator
from functools import cache
from itertools import product
from typing import NamedTuple

import numpy as np

from slotbench._base.arrays import BoolArray, IntArray, offsets_of

_State = tuple[tuple[int, int], ...]

# The actions for the part of an aisle that lies in one block.
SKIP, THROUGH, THROUGH_TWICE, FROM_FRONT, FROM_BACK, FROM_BOTH = range(6)


class Transitions(NamedTuple):
    """The transition table, indexed by the kind of step and the state.

    The kinds are, in order: covering the aisle in each block, attaching a door at each node, and
    moving to the next aisle.
    """

    offsets: IntArray  # (kinds * states + 1,) the rows for each kind and state
    rows: IntArray  # (transitions, 3) the next state, the index of the cost, and the action
    complete: BoolArray  # (states,) whether it has one component and only even degrees


@cache
def transitions(blocks: int) -> Transitions:
    """Build the table for all states that are reachable from the empty state, which is number 0."""
    states: list[_State] = [((0, 0),) * (blocks + 1)]
    number = {states[0]: 0}
    kinds: list[list[list[tuple[int, int, int]]]] = [[] for _ in range(2 * blocks + 2)]
    for state in states:  # breadth-first: new states are appended during the loop
        steps = [_aisle_moves(state, block) for block in range(blocks)]
        steps += [iter([(_connect(state, node, odd=1), 0, 0)]) for node in range(blocks + 1)]
        for kind, moves in zip(kinds, [*steps, _cross_aisle_moves(state)], strict=True):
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


def _aisle_moves(state: _State, block: int) -> Iterator[tuple[_State, int, int]]:
    """Yield the next state, cost index and action for each way to cover the aisle in one block."""
    front, back = block, block + 1
    yield state, SKIP, SKIP
    for action, odd in ((THROUGH, 1), (THROUGH_TWICE, 0)):
        both = _connect(_connect(state, front, odd), back, odd)
        kept, merged = both[front][0], both[back][0]
        yield (
            tuple((kept if component == merged else component, d) for component, d in both),
            action,
            action,
        )
    yield _connect(state, front), FROM_FRONT, FROM_FRONT
    yield _connect(state, back), FROM_BACK, FROM_BACK
    yield _connect(_connect(state, front), back), FROM_BOTH, FROM_BOTH


def _cross_aisle_moves(state: _State) -> Iterator[tuple[_State, int, int]]:
    """Yield the moves to the next aisle. Digit i of the action, in base 3, counts the edges at node i."""
    components = {component for component, _ in state if component}
    for edges in product(*[(1,) if odd else (0, 2) for _, odd in state]):
        reached = tuple(
            (component or len(state) + node + 1, count % 2) if count else (0, 0)
            for node, ((component, _), count) in enumerate(zip(state, edges, strict=True))
        )
        if components <= {component for component, _ in reached}:  # no component may be cut off
            yield reached, sum(edges), sum(count * 3**node for node, count in enumerate(edges))


def _connect(state: _State, node: int, odd: int = 0) -> _State:
    """Return the state with edges added at a node; `odd` says whether their number is odd."""
    component, degree = state[node]
    touched = (component or max(other for other, _ in state) + 1, degree ^ odd)
    return (*state[:node], touched, *state[node + 1 :])


def _renumbered(state: _State) -> _State:
    """Return the canonical form of a state, with components numbered in order of appearance."""
    numbers = {0: 0}
    return tuple((numbers.setdefault(component, len(numbers)), odd) for component, odd in state)
