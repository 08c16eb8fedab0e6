"""Tune each paper policy on each scenario of the full and real suites, with one budget.

    python benchmarks/tune_papers.py [-s SCENARIO ...] [-p POLICY ...]

It rewrites the table of tuned settings from which the suites take their extra policies; with
scenarios or policies named, only their rows. The runs are stored in `slotbench-results`, so it can
be resumed.
"""

import argparse
import time
from itertools import product

import pandas as pd

import slotbench_leaderboard
from slotbench_leaderboard._running.suites import BUDGET, PAPER_POLICIES, SUITES, TABLE, read_table

# Where demand shifts, a policy may also learn again as the test goes on. Each refit of `qap` is a
# whole annealing run, so it is left out; the full suite enters it with refit=10000.
SHIFTING_DEMAND = "grocery-drift-v0", "journey-v0", "wepa-v1"
REFIT = {"refit": [0, 2000, 5000, 10000]}


def tuned(scenario: str, policy: str) -> dict[str, object]:
    """Tune one policy, and return its row of the table."""
    ranges = REFIT if scenario in SHIFTING_DEMAND and policy != "qap" else {}
    began = time.monotonic()
    tuning = slotbench_leaderboard.tune(
        policy, scenario, ranges=ranges, out="slotbench-results", **BUDGET._asdict()
    )
    if errors := tuning.trials.error.dropna().tolist():  # they would cut this policy's budget short
        raise SystemExit(errors[0])
    print(
        f"{scenario}: {tuning.best} saves {tuning.saving_pct:.1f}% "
        f"({tuning.saving_low:.1f} to {tuning.saving_high:.1f}), {time.monotonic() - began:.0f} s",
        flush=True,
    )
    return {name: getattr(tuning, name) for name in read_table().columns}


def main() -> None:
    in_suites = [*SUITES["full"].scenarios, *SUITES["real"].scenarios]
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("-s", "--scenarios", nargs="+", choices=in_suites, default=in_suites)
    parser.add_argument(
        "-p", "--policies", nargs="+", choices=PAPER_POLICIES, default=PAPER_POLICIES
    )
    chosen = parser.parse_args()
    rows = {(row["scenario"], row["default"]): row for row in read_table().to_dict("records")}
    for scenario, policy in product(chosen.scenarios, chosen.policies):
        rows[scenario, policy] = tuned(scenario, policy)
        in_order = [rows[pair] for pair in product(in_suites, PAPER_POLICIES) if pair in rows]
        pd.DataFrame(in_order).to_csv(TABLE, index=False, float_format="%.3f")


if __name__ == "__main__":
    main()
