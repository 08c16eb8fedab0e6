"""Compare the log of pallet-flow with the history of WEPAStacks. With --fit, fit its constants first.

Only the real log's first 45 days and training seeds are used, and no policy is run.
"""

import argparse
import dataclasses
from collections.abc import Iterable

import numpy as np
from scipy.optimize import least_squares
from scipy.stats import spearmanr
from tabulate import tabulate

import slotbench
from slotbench_envs import _slapstack
from slotbench_envs._pallet_flow import PalletFlow, Shape
from slotbench_envs._slapstack import DAY_S, FIRST_TEST_S

FOLLOWED_DAYS = 21  # stays are cut off here, and measured on the loads that arrive early enough
RECENT_DAYS = 7
FULL_SIZE = "pallet-flow[aisles=40,positions=50]"

# The figures that `Shape` is fitted to, and the difference that counts as one unit of error in each.
FITTED = {
    "run, mean (% of stock)": 0.05,
    "run, median (% of stock)": 0.05,
    "run, 90th percentile (% of stock)": 0.2,
    "stay, 10th percentile (days)": 0.1,
    "stay, 25th percentile (days)": 0.15,
    "stay, median (days)": 0.2,
    "stay, 75th percentile (days)": 0.4,
    "stay, 90th percentile (days)": 0.8,
    "variance of log stay, between SKUs": 0.05,
    "variance of log stay, within a SKU": 0.05,
    "rank correlation of stay and loads ahead": 0.03,
    "rank correlation of stay and recent issue rate": 0.03,
    "fill, least (%)": 1,
    "fill, peak (%)": 1,
    "issues of the top 10% of SKUs (%)": 2,
    "issues of the top 20% of SKUs (%)": 2,
    "stock that barely moves (%)": 1.5,
}


def figures(log: slotbench.Movements, slots: int, trucks: np.ndarray) -> dict[str, float]:
    """Measure a history of 45 days. `trucks` has a label for the truck of each issue."""
    stock, fill = log.mean_stock.sum(), 100 * (log.opening.sum() + log.loads.cumsum()) / slots
    issues = log.issues.frequency
    top = 100 * np.sort(issues)[::-1].cumsum() / issues.sum()
    return {
        **batch_figures(log, trucks),
        **stay_figures(log),
        "fill, mean (%)": 100 * stock / slots,
        "fill, least (%)": fill.min(),
        "fill, peak (%)": fill.max(),
        "issues of the top 10% of SKUs (%)": top[round(0.1 * len(top)) - 1],
        "issues of the top 20% of SKUs (%)": top[round(0.2 * len(top)) - 1],
        "stock that barely moves (%)": 100 * log.mean_stock[issues < log.mean_stock].sum() / stock,
    }


def batch_figures(log: slotbench.Movements, trucks: np.ndarray) -> dict[str, float]:
    """Measure trucks, waves and runs. A run is taken to be a SKU's receipts of one day."""
    received, percent = log.loads > 0, 100 / log.mean_stock.sum()
    sku_days = log.times // DAY_S * len(log.opening) + log.skus
    runs = percent * np.unique(sku_days[received], return_counts=True)[1]
    truck = np.unique(trucks, return_inverse=True)[1]
    truck_loads, truck_skus = (
        np.bincount(truck),
        np.unique(truck * len(log.opening) + log.issues.skus),
    )
    waves = np.unique((~received).cumsum()[received], return_counts=True)[1]
    return {
        "run, mean (% of stock)": runs.mean(),
        "run, median (% of stock)": np.median(runs),
        "run, 90th percentile (% of stock)": np.quantile(runs, 0.9),
        "truck, mean (loads)": truck_loads.mean(),
        "truck, mean (% of stock)": percent * truck_loads.mean(),
        "trucks that are full (%)": 100 * np.mean(truck_loads == truck_loads.max()),
        "SKUs on a truck": len(truck_skus) / len(truck_loads),
        "wave, mean (loads)": waves.mean(),
        "wave, median (loads)": np.median(waves),
        "wave, mean (% of stock)": percent * waves.mean(),
    }


def stay_figures(log: slotbench.Movements) -> dict[str, float]:
    """Measure first-in, first-out stays. In a turn, as many loads are issued as the mean stock."""
    issue_times = log.times[log.loads < 0]
    entries = np.flatnonzero(log.loads > 0)
    leaves = np.append(issue_times, np.inf)[log.departures()[log.opening.sum() :]]
    ahead, recent = np.zeros((2, len(log)))
    for sku, opening in enumerate(log.opening):
        own = np.flatnonzero(log.skus == sku)
        times, loads = log.times[own], log.loads[own]
        ahead[own] = opening + loads.cumsum() - loads
        recent[own] = (loads < 0).cumsum() - np.searchsorted(
            times[loads < 0], times - RECENT_DAYS * DAY_S
        )
    followed = log.times[entries] < FIRST_TEST_S - FOLLOWED_DAYS * DAY_S
    entries, arrives = entries[followed], log.times[entries[followed]]
    leaves = np.minimum(leaves[followed], arrives + FOLLOWED_DAYS * DAY_S)
    days = (leaves - arrives) / DAY_S
    known = arrives >= issue_times[0] + RECENT_DAYS * DAY_S  # these have a recent issue rate
    stay, ahead, recent = days[known], ahead[entries[known]], recent[entries[known]]
    issued = np.searchsorted(issue_times, leaves) - np.searchsorted(issue_times, arrives)
    turns = issued / log.mean_stock.sum()
    log_stay, skus = np.log(days + 1 / 24), log.skus[entries]
    between = (np.bincount(skus, log_stay)[skus] / np.bincount(skus)[skus]).var()
    names = {10: "10th percentile", 25: "25th percentile", 50: "median"}
    names |= {75: "75th percentile", 90: "90th percentile"}
    return {
        **{f"stay, {name} (days)": np.percentile(days, q) for q, name in names.items()},
        **{f"stay, {names[q]} (turns)": np.percentile(turns, q) for q in (10, 50, 90)},
        "variance of log stay, between SKUs": between,
        "variance of log stay, within a SKU": log_stay.var() - between,
        "rank correlation of stay and loads ahead": spearmanr(stay, ahead)[0],
        "rank correlation of stay and recent issue rate": spearmanr(stay, recent)[0],
        "rank correlation of stay and their ratio": spearmanr(stay, (ahead + 1) / (recent + 1))[0],
    }


def real_figures() -> dict[str, float]:
    scenario = slotbench.load_scenario("wepa")
    log = scenario.orders(0).past
    batches = _slapstack.read_moves(_slapstack.data_folder())[: len(log), 4]
    return figures(log, scenario.layout.n_slots, batches[log.loads < 0])


def generated_figures(source: PalletFlow, seeds: Iterable[int]) -> dict[str, np.ndarray]:
    """Return each figure for each seed. A generated truck has a time of its own."""
    logs = (source(seed).past for seed in seeds)
    rows = [figures(log, source.slots, log.times[log.loads < 0]) for log in logs]
    return {name: np.array([row[name] for row in rows]) for name in rows[0]}


def fit(source: PalletFlow, real: dict[str, float]) -> Shape:
    """Fit by least squares, with steps that are wide enough to see past the sampling noise."""
    start = np.array(dataclasses.astuple(source.shape))

    def errors(factors: np.ndarray) -> list[float]:
        changed = dataclasses.replace(source, shape=Shape(*start * factors))
        ours = generated_figures(changed, range(1000, 1060))
        return [(ours[name].mean() - real[name]) / unit for name, unit in FITTED.items()]

    best = least_squares(errors, np.ones(len(start)), bounds=(0.1, 4), diff_step=0.15, max_nfev=10)
    return Shape(*(float(f"{value:.2g}") for value in start * best.x))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--fit", action="store_true", help="fit, starting from the shipped values")
    fitting, real = parser.parse_args().fit, real_figures()
    sources = [slotbench.load_scenario(name).orders for name in ("pallet-flow", FULL_SIZE)]
    if fitting:
        print(shape := fit(sources[0], real))
        sources = [dataclasses.replace(source, shape=shape) for source in sources]
    ours, large = (generated_figures(source, range(2000, 2050)) for source in sources)
    rows = [
        (
            name,
            "yes" * (name in FITTED),
            f"{value:.3g}",
            f"{ours[name].mean():.3g} ± {ours[name].std():.2g}",
            f"{large[name].mean():.3g}",
        )
        for name, value in real.items()
    ]
    headers = "figure", "fitted", "real", "generated", "at full size"
    print(tabulate(rows, headers, "github", disable_numparse=True))


if __name__ == "__main__":
    main()
