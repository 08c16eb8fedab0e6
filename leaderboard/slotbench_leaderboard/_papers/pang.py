"""The protocol of Pang and Chan (2017): ARB against closest open location and dedicated storage."""

from functools import partial
from typing import NamedTuple

import numpy as np

import slotbench
from slotbench import OrderBook, Orders
from slotbench.kit import FloatArray, random_stream
from slotbench_leaderboard._papers.claims import Claim, Study, saving_claim
from slotbench_leaderboard._papers.protocol_input import ProtocolInput, book_from_log, run_policy
from slotbench_leaderboard._ranking.intervals import saving

# Size, SKUs and items; then the pick and the put-away metres of ARB, COL and dedicated storage.
_TABLES_1_AND_2 = {
    (30, 20, 15): ((123324, 188484, 217408), (103047, 87232, 94488)),
    (30, 30, 15): ((123802, 186142, 218649), (101067, 87144, 94632)),
    (30, 40, 15): ((121766, 182602, 213264), (103183, 87027, 99119)),
    (40, 20, 15): ((152753, 249037, 307938), (96671, 81651, 92510)),
    (40, 30, 15): ((154206, 255834, 288916), (93457, 83633, 95909)),
    (40, 40, 15): ((154960, 248582, 288110), (95498, 82826, 95900)),
    (40, 20, 20): ((160749, 233997, 266537), (164472, 132861, 174910)),
    (40, 30, 20): ((159533, 230555, 263142), (188720, 155848, 227221)),
    (40, 40, 20): ((161867, 241674, 268181), (204073, 172001, 283772)),
    (50, 20, 20): ((190270, 315543, 331903), (174146, 136840, 158770)),
    (50, 30, 20): ((200667, 331506, 351692), (199022, 167413, 199776)),
    (50, 40, 20): ((194389, 317021, 334257), (215522, 181973, 250799)),
    (50, 80, 20): ((221369, 333545, 362488), (257476, 225837, 428694)),
    (50, 80, 30): ((337288, 398774, 429823), (539200, 500800, 709854)),
    (50, 80, 40): ((730657, 778018, 756020), (568960, 540960, 665445)),
    (60, 150, 20): ((301216, 425997, 477259), (303149, 282194, 743113)),
    (60, 150, 30): ((525264, 583375, 681410), (698967, 686373, 1041825)),
    (60, 150, 40): ((713490, 759206, 771308), (1096865, 1088318, 1480802)),
}
_BASE = 30, 30, 15
_ALPHAS = *(step / 10 for step in range(1, 11)), "auto"
_PATTERNS = 1, 3, 5, 10, 20, 50
_OTHER_POLICIES = (
    "arb[across_racks=true]",
    "arb[radius=3]",
    "arb[radius=6]",
    "arb[support=0.02,confidence=0.2]",
    "arb[support=0.2,confidence=0.8]",
)
_OTHER_SCENARIOS = (
    "fill=0.5",
    "fill=0.2",
    "opening=random",
    "truck_capacity=10",
    "truck_capacity=100",
    "router=insertion[listing=arrival]",
)
_PARTS = {"total": [0, 1], "pick": [0], "put-away": [1]}


class _Setting(NamedTuple):
    row: tuple[int, int, int]
    extra: str  # more parameters of the scenario
    policies: tuple[str, ...]
    seeds: int


def _replicate(inputs: ProtocolInput, setting: _Setting, seed: int) -> FloatArray:
    """Return the pick and put-away metres of each policy, in the shape (policies, 2)."""
    size, skus, items = setting.row
    given = [
        f"size={size},skus={skus},items={items}",
        setting.extra,
        inputs.quick and "orders=150",
    ]
    scenario = slotbench.load_scenario(f"artool[{','.join(filter(None, given))}]")  # type: ignore[arg-type]
    if inputs.log:
        book = book_from_log(inputs.log, skus, seed, setting.seeds)
        drawn = random_stream(seed, "history").permutation(len(book.history))[:1000]
        parts = book.history[drawn], book.future[: 150 if inputs.quick else 1000]
        # A slot holds one unit, so a line counts as one: real quantities would fill the racks.
        history, future = (Orders(p.offsets, p.skus, np.ones_like(p.skus), p.n_skus) for p in parts)
        scenario = scenario.replace(orders=OrderBook(book.catalogue, history, future))
    instance = scenario.instance(seed)
    runs = (run_policy(instance, policy) for policy in setting.policies)
    return np.array([(run.pick_m, run.putaway_m) for run in runs])


def arb(inputs: ProtocolInput) -> Study:
    """Return the study of the paper: its Tables 1 and 2, and variations on its base case."""
    rows = list(_TABLES_1_AND_2)
    if inputs.log:  # real orders have their own size, so drop rows that differ only in it
        rows = list({row[:2]: row for row in rows}.values())
    if inputs.quick:
        rows = [rows[1], rows[-1] if inputs.log else rows[9], (50, 80, 20)]
    table_seeds, sweep_seeds = len(inputs.replicates(5, 3)), len(inputs.replicates(10, 3))
    table = [_Setting(row, "", ("arb", "col", "dedicated"), table_seeds) for row in rows]
    others = *(f"arb[alpha={alpha}]" for alpha in _ALPHAS), *_OTHER_POLICIES
    sweep = _Setting(_BASE, "", ("col", *others), sweep_seeds)
    patterns = [] if inputs.log else [f"patterns={count}" for count in _PATTERNS]
    variants = [
        _Setting(_BASE, extra, ("col", "arb"), sweep_seeds)
        for extra in (*patterns, *_OTHER_SCENARIOS)
    ]
    calls = [
        (setting, seed) for setting in (*table, sweep, *variants) for seed in range(setting.seeds)
    ]

    def judge(results: list[FloatArray]) -> list[Claim]:
        def metres(setting: _Setting) -> FloatArray:  # (seeds, policies, 2)
            return np.array([r for (s, _), r in zip(calls, results, strict=True) if s == setting])

        claims = [c for each in table for c in _judge_row(each.row, metres(each), bool(inputs.log))]
        paper = _paper_saving(_BASE, 1, _PARTS["total"])
        for setting in (sweep, *variants):
            totals = metres(setting).sum(axis=2)
            for i, policy in enumerate(setting.policies[1:], 1):
                name = setting.extra or policy
                topic = next(
                    (t for t in ("alpha", "patterns") if f"{t}=" in name), "other readings"
                )
                group = f"total against COL at size 30, 30 SKUs: {topic}"
                claims.append(saving_claim(group, name, paper, saving(totals[:, i], totals[:, 0])))
        return claims

    return Study([partial(_replicate, inputs, *call) for call in calls], judge)


def _paper_saving(row: tuple[int, int, int], rival: int, parts: list[int]) -> float:
    """Return ARB's saving in the paper as a percentage of the rival's metres.

    The percentages printed in its Table 1 divide by ARB's metres instead.
    """
    metres = np.array(_TABLES_1_AND_2[row])[parts].sum(axis=0)
    return float(100 * (1 - metres[0] / metres[rival]))


def _judge_row(row: tuple[int, int, int], metres: FloatArray, real: bool) -> list[Claim]:
    name = f"size {row[0]}, {row[1]} SKUs" + ("" if real else f", {row[2]} items")
    return [
        saving_claim(
            f"{part} against {rival_name}",
            name,
            _paper_saving(row, rival, parts),
            saving(metres[:, 0, parts].sum(axis=1), metres[:, rival, parts].sum(axis=1)),
        )
        for rival, rival_name in ((1, "COL"), (2, "dedicated"))
        for part, parts in _PARTS.items()
    ]
