"""The exact shortest tour on any layout, solved as a circuit constraint with CP-SAT."""

from itertools import permutations

import numpy as np
from ortools.sat.python import cp_model

from slotbench._base.arrays import IntArray
from slotbench._warehouse.any_layout import AnyLayout


def shortest_order(layout: AnyLayout, slots: IntArray) -> list[int]:
    """Return the slots in the order of a shortest walk from the entrance to the exit."""
    slots_by_stop: dict[int, list[int]] = {}  # slots picked from one place are one stop
    for slot in sorted(slots.tolist()):
        slots_by_stop.setdefault(int(layout.stop[slot]), []).append(slot)
    groups = list(slots_by_stop.values())
    stops = np.array([group[0] for group in groups])
    metres = np.zeros((len(stops) + 1,) * 2)  # node 0 is the entrance going out, the exit coming in
    metres[0, 1:], metres[1:, 0] = layout.entrance_distance[stops], layout.exit_distance[stops]
    metres[1:, 1:] = layout.distance(stops[:, None], stops)

    model = cp_model.CpModel()
    arcs = [(a, b, model.new_bool_var("")) for a, b in permutations(range(len(metres)), 2)]
    model.add_circuit(arcs)
    model.minimize(sum(round(metres[a, b] * 1e6) * used for a, b, used in arcs))
    solver = cp_model.CpSolver()
    solver.parameters.num_workers = 1  # gives the same result on any machine
    solver.parameters.linearization_level = 2  # subtour cuts, without which proofs take minutes
    solver.parameters.catch_sigint_signal = False
    if solver.solve(model) != cp_model.OPTIMAL:
        raise RuntimeError(f"CP-SAT proved no shortest tour through {len(stops)} stops.")
    following = {a: b for a, b, used in arcs if solver.value(used)}
    order, node = [], following[0]
    while node:
        order += groups[node - 1]
        node = following[node]
    return order
