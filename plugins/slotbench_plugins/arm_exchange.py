"""ARM-exchange (Li 2017): heavy and frequent first along the pick path, then pair up by rules.

Stage 1 lines up the weight classes, heaviest first, and each class by frequency. Stage 2 mines
rules inside each class and moves each consequent to just behind its antecedent, the one of highest
support where there are several.

Classes are terciles, as in the thesis's results; its Table 1 cuts at thirds of the largest weight.
A SKU that moves takes its own consequents along. Where rules form a cycle, the member that stage 1
put first stays where it is.
"""

import logging
import math

import numpy as np
from scipy.sparse import coo_array

from slotbench import EMPTY, PlannedPolicy, Problem, hookimpl
from slotbench.kit import IntArray, check_choice, check_number, check_whole

_LINES_AN_ORDER = 8141 / 39  # in the thesis's first sample
_RULES_A_SKU = 76 / 2638


class ArmExchange(PlannedPolicy):
    """Weight classes by frequency along the path, then rule pairs (Li 2017).

    The thesis's thresholds suit orders of 200 lines. `thresholds=adaptive` scales `support` to the
    size of the orders and keeps the most confident rules, as many for each SKU as Li found.
    """

    def __init__(
        self,
        stage: int = 2,
        support: float = 0.2,
        confidence: float = 0.8,
        thresholds: str = "fixed",
        refit: int = 0,
    ) -> None:
        super().__init__(refit)
        self.stage = check_whole("stage", stage, 1, 2)
        self.support = check_number("support", support, 0, 1)
        self.confidence = check_number("confidence", confidence, 0, 1)
        check_choice("thresholds", thresholds, ("fixed", "adaptive"))
        self.thresholds = thresholds

    def plan(self, problem: Problem, rng: np.random.Generator) -> IntArray:
        ranked = problem.history.most_ordered_first
        line = ranked[np.argsort(problem.catalogue.weight_class[ranked], kind="stable")]
        if self.stage == 2:
            line = _exchange(line, self._rules(problem))
        loads = problem.loads_of(line)
        owner = np.full(problem.layout.n_slots, EMPTY)
        owner[problem.layout.pick_path[: len(loads)]] = loads
        return owner

    def _rules(self, problem: Problem) -> list[tuple[int, int]]:
        """Antecedent and consequent, by falling support and then confidence."""
        mined, classes = problem.associations, problem.catalogue.weight_class
        adaptive = self.thresholds == "adaptive"
        scale = min(len(problem.history.skus) / max(mined.n_orders, 1) / _LINES_AN_ORDER, 1)
        support, confidence = (
            (self.support * scale, 0) if adaptive else (self.support, self.confidence)
        )
        rules = coo_array(mined.rules(support, confidence))
        kept = np.flatnonzero(classes[rules.row] == classes[rules.col])
        kept = kept[np.argsort(-rules.data[kept], kind="stable")]
        if adaptive:
            kept = kept[: math.ceil(_RULES_A_SKU * len(classes))]
        if not len(kept):
            remedy = "a lower support" if adaptive else "arm-exchange[thresholds=adaptive]"
            logging.getLogger("slotbench").warning(
                "arm-exchange found no rule at its thresholds, so stage 2 equals stage 1. Try %s.",
                remedy,
            )
        counts = np.round(rules.data[kept] * mined.frequency[rules.row[kept]])
        kept = kept[np.argsort(-counts, kind="stable")]
        return list(zip(rules.row[kept].tolist(), rules.col[kept].tolist(), strict=True))


def _exchange(line: IntArray, rules: list[tuple[int, int]]) -> IntArray:
    """`line` with each consequent behind the antecedent of its first rule."""
    leader: dict[int, int] = {}
    for antecedent, consequent in rules:
        leader.setdefault(consequent, antecedent)
    for sku in line.tolist():
        at, seen = sku, set()
        while at in leader and at not in seen:
            seen.add(at)
            at = leader[at]
        if seen and at == sku:  # a cycle
            del leader[sku]
    followers: dict[int, list[int]] = {}
    for consequent, antecedent in leader.items():
        followers.setdefault(antecedent, []).append(consequent)
    waiting, exchanged = [sku for sku in line[::-1].tolist() if sku not in leader], []
    while waiting:
        exchanged.append(waiting.pop())
        waiting += reversed(followers.get(exchanged[-1], []))
    return np.array(exchanged)


@hookimpl
def slotbench_policies() -> dict[str, type]:
    return {"arm-exchange": ArmExchange}
