"""The protocols of Chiang, Lin and Chen: DMSA (2011), and MCBH and ASBH (2014)."""

import dataclasses
from functools import partial

import numpy as np

import slotbench
from slotbench import EMPTY, PickFace
from slotbench.kit import FloatArray, Instance, IntArray, random_stream
from slotbench_leaderboard._papers.claims import Claim, Study, anova, effect_claim, saving_claim
from slotbench_leaderboard._papers.protocol_input import ProtocolInput, book_from_log, run_policy
from slotbench_leaderboard._ranking.intervals import saving

_SKUS, _FAST_MOVERS = 787, 273
_WAVES, _FAST_SHARES = (20, 40, 60), (0.3, 0.6, 0.9)
# Table 5, from its metres: two of its printed percentages disagree with them.
_TABLE_5 = (0.41, 0.46, 0.63), (0.51, 1.15, 1.66), (1.08, 1.80, 2.86)
_AGAINST_CBAA = {
    "mcbh[reserved=0.1]": 1.21,
    "mcbh[reserved=0.2]": 1.81,
    "mcbh[reserved=0.3]": 3.19,
    "mcbh[reserved=0.4]": 4.08,
    "asbh": 13.02,
}


def _instance(inputs: ProtocolInput, opening: str, seed: int, seeds: int) -> Instance:
    """Build the papers' picking area, with nothing restocked during the test."""
    skus = min(len(inputs.log.catalogue), _SKUS) if inputs.log else _SKUS
    size = ",history=40000,orders=5000" if inputs.quick else ""
    scenario = slotbench.load_scenario(f"grocery[skus={skus},opening={opening}{size}]")
    if inputs.log:
        scenario = scenario.replace(orders=book_from_log(inputs.log, skus, seed, seeds))
    return scenario.replace(stock=PickFace(restock=0)).instance(seed)


def _dmsa_replicate(inputs: ProtocolInput, seed: int, seeds: int) -> list[float]:
    """Return the metres per order under random storage, and after DMSA reslots each wave in it."""
    instance, rng = _instance(inputs, "random", seed, seeds), random_stream(seed, "waves")
    count = len(instance.opening_slots)  # the opening loads are in order of turnover

    def metres_after(wave: IntArray) -> float:
        slots = instance.opening_slots.copy()
        slots[wave] = EMPTY
        run = run_policy(dataclasses.replace(instance, opening_slots=slots), "dmsa")
        return run.pick_m / len(instance.future)

    fast, slow = np.split(np.arange(count), [round(count * _FAST_MOVERS / _SKUS)])
    waves = [np.arange(0), np.arange(min(30, count))]
    for size in _WAVES:
        for from_fast in (round(size * share) for share in _FAST_SHARES):
            drawn = rng.permutation(fast)[:from_fast], rng.permutation(slow)[: size - from_fast]
            waves.append(np.concatenate(drawn))
    return [metres_after(wave) for wave in waves]


def _judge_dmsa(results: list[list[float]]) -> list[Claim]:
    metres, group = np.array(results), "one wave against random storage"
    random, design = metres[:, 0], metres[:, 2:].reshape(-1, 3, 3)
    claims = [saving_claim(group, "the 30 fastest movers", 4.21, saving(metres[:, 1], random))]
    claims += [
        saving_claim(
            group, f"{size} SKUs, {share:.0%} fast", _TABLE_5[a][b], saving(design[:, a, b], random)
        )
        for a, size in enumerate(_WAVES)
        for b, share in enumerate(_FAST_SHARES)
    ]
    effects = ("wave size", 0.0001), ("share of fast movers", 0.0001), ("their interaction", 0.002)
    p_values = anova(design / random[:, None, None])
    return claims + [
        effect_claim("two-way ANOVA", *effect, p)
        for effect, p in zip(effects, p_values, strict=True)
    ]


def dmsa(inputs: ProtocolInput) -> Study:
    """Return the study of the 2011 paper: single waves slotted into random storage."""
    seeds = inputs.replicates(10, 4)
    return Study(
        [partial(_dmsa_replicate, inputs, seed, len(seeds)) for seed in seeds], _judge_dmsa
    )


def _planned_replicate(inputs: ProtocolInput, seed: int, seeds: int) -> FloatArray:
    instance = _instance(inputs, "empty", seed, seeds)
    metres = [run_policy(instance, policy).pick_m for policy in ("cbaa", *_AGAINST_CBAA)]
    return np.array(metres) / len(instance.future)


def _judge_planned(results: list[FloatArray]) -> list[Claim]:
    metres = np.array(results)
    claims = [
        saving_claim("against CBAA", policy, paper, saving(metres[:, i], metres[:, 0]))
        for i, (policy, paper) in enumerate(_AGAINST_CBAA.items(), 1)
    ]
    p = anova((metres[:, 1:5] / metres[:, :1])[:, :, None])[0]
    return [*claims, effect_claim("one-way ANOVA", "MCBH's reserved share", 0.0003, p)]


def mcbh_asbh(inputs: ProtocolInput) -> Study:
    """Return the study of the 2014 paper: MCBH and ASBH against class-based storage."""
    seeds = inputs.replicates(10, 4)
    replicates = [partial(_planned_replicate, inputs, seed, len(seeds)) for seed in seeds]
    return Study(replicates, _judge_planned)
