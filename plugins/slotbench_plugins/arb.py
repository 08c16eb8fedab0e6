"""ARB (Pang and Chan 2017): store each unit near its associated SKUs, and near the exit.

Each unit of SKU i takes the free slot j with the highest

    fitness(i, j) = α * sum over units u near j of strength(i → SKU of u)
                    + (1 - α) * weight(i) / exit_distance(j)

The paper leaves three things open. Here, a rule's strength is its confidence. Classes A and B,
which set the weight, are the most ordered 20% and the next 30% of the SKUs. Distances between
neighbours are measured where the picker stands, unless `across_racks` is set.
"""

import logging
from itertools import groupby
from typing import ClassVar

import numpy as np
from scipy.sparse import csr_array

from slotbench import State, WavePolicy, hookimpl
from slotbench.kit import FreeSlots, IntArray, check_choice, check_number


class Arb(WavePolicy):
    """Association with the neighbours, against distance (Pang and Chan 2017).

    Parameters
    ----------
    alpha : float or "auto", default 0.2
        The weight of association, from 0 to 1. With 0, the policy equals `col`. `"auto"` solves the
        paper's equations 4 and 5 for each SKU.
    radius : float, default 2.0
        The metres, up to 20, within which a unit counts as near.
    support, confidence : float, default 0.1 and 0.5
        The thresholds of the association rules. The defaults suit some 30 SKUs. If no rule reaches
        them, the policy equals `col`, and warns of that.
    weight_a, weight_b, weight_c : float, default 3, 2 and 1
        The weights of the three turnover classes.
    across_racks : bool, default False
        Whether to measure between the racks, so that slots back to back are neighbours.
    refit : int, default 0
        The number of orders after which to learn again, as in `WavePolicy`; 0 for never.
    """

    parameter_ranges: ClassVar = {
        # Rules among many SKUs are weak, and outweigh the distance only if α is close to 1.
        "alpha": [0, 0.05, 0.2, 0.5, 0.9, 0.97, 0.99, 0.997, "auto"],
        "radius": (1, 8, "log"),
        "support": (1e-6, 0.1, "log"),  # at the low end, every pair that was ever ordered is a rule
        "confidence": (1e-4, 0.5, "log"),
    }

    def __init__(
        self,
        alpha: float | str = 0.2,
        radius: float = 2.0,
        support: float = 0.1,
        confidence: float = 0.5,
        weight_a: float = 3,
        weight_b: float = 2,
        weight_c: float = 1,
        across_racks: bool = False,
        refit: int = 0,
    ) -> None:
        super().__init__(refit)
        self.alpha = None if alpha == "auto" else check_number("alpha (or auto)", alpha, 0, 1)
        self.radius = check_number("radius", radius, 0, 20)
        self.support = check_number("support", support, 0, 1)
        self.confidence = check_number("confidence", confidence, 0, 1)
        named = {"weight_a": weight_a, "weight_b": weight_b, "weight_c": weight_c}
        self.weights = np.array([check_number(*pair, low=0.001) for pair in named.items()])
        check_choice("across_racks value", str(across_racks).lower(), ("true", "false"))
        self.across_racks = across_racks

    def fit(self) -> None:
        layout, ranked = self.problem.layout, self.problem.history.most_ordered_first
        self._rules = self.problem.associations.rules(self.support, self.confidence)
        if not self._rules.nnz and self.alpha != 0:
            logging.getLogger("slotbench").warning(
                "arb found no rule at its thresholds, so it equals col. %s",
                "Lower support and confidence, or let slotbench tune choose them."
                if self.problem.associations.count.nnz
                else "No order of the history has two SKUs, so no thresholds would find one.",
            )
        share_before = np.argsort(ranked) / len(ranked)
        self._weight = self.weights[np.searchsorted([0.2, 0.5], share_before, "right")]
        offsets, slots = layout.neighbours(self.radius, at_racks=self.across_racks)
        self._near = csr_array((np.ones(len(slots)), slots, offsets), (layout.n_slots,) * 2)
        self._to_exit = np.maximum(layout.exit_distance, 0.001)  # a slot may be at the very door
        self._free = FreeSlots(layout, layout.nearest_first)
        self._most_neighbours = np.diff(offsets).max()

    def place_wave(self, state: State) -> IntArray:
        if not self._rules.nnz:
            return self._free.at(state, slice(len(state.wave)))
        occupant, free, chosen = state.occupant.copy(), self._free.at(state, slice(None)), []
        # No rule links a SKU to itself, so its units do not change one another's fitness.
        for sku, units in groupby(state.wave.tolist()):
            count, rules = len(list(units)), slice(*self._rules.indptr[sku : sku + 2])
            if rules.start == rules.stop:  # distance alone decides
                slots, free = free[:count], free[count:]
            else:
                strength = np.zeros(len(self._weight) + 1)  # the last is for EMPTY
                strength[self._rules.indices[rules]] = self._rules.data[rules]
                alpha = self._alpha_for(sku, strength.max())
                fitness = alpha * (self._near @ strength[occupant])[free]
                fitness += (1 - alpha) * self._weight[sku] / self._to_exit[free]
                best = np.argsort(-fitness.round(12), kind="stable")[:count]
                slots, free = free[best], np.delete(free, best)
            occupant[slots] = sku
            chosen.append(slots)
        return np.concatenate(chosen)

    def _alpha_for(self, sku: int, strongest: float) -> float:
        if self.alpha is not None:
            return self.alpha
        metres = self._to_exit
        nearness = self._weight[sku] * (1 / metres.min() - 1 / metres.max())
        return nearness / (nearness + self._most_neighbours * strongest or 1)


@hookimpl
def slotbench_policies() -> dict[str, type]:
    return {"arb": Arb}
