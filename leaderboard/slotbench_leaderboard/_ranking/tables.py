"""A board as text, Markdown, CSV or JSON."""

from collections.abc import Sequence
from typing import Any

import pandas as pd

from slotbench.shell import as_csv, markdown_text, paragraph, table
from slotbench_leaderboard._ranking.board import BEST_SETTING, Board, run_names
from slotbench_leaderboard._ranking.notices import EXACT, by_notice

_SUBJECTS = {"hindsight": "Hindsight", "site": "The site's row", "bound": "The lower bound"}
_EXTRA = {"gap_pct": ("gap %", 1), "worst_vs_col": ("worst", 3)}


def formatted(board: Board, form: str) -> str:
    if form in ("table", "markdown"):
        return as_text(board, markdown=form == "markdown")
    rows = board.standings
    if rows.scenario.nunique() > 1:
        rows = pd.concat([rows, board.overall.assign(scenario="overall")], ignore_index=True)
    return as_csv(rows).rstrip() if form == "csv" else rows.to_json(orient="records", indent=2)


def as_text(board: Board, markdown: bool = False) -> str:
    parts = []

    def section(title: str, note: str, body: str, footnotes: Sequence[str] = ()) -> None:
        if markdown:
            parts.append(f"## {markdown_text(title)}\n\n{markdown_text(note)}\n\n{body}")
            parts[-1] += "".join(f"\n\n{markdown_text(footnote)}" for footnote in footnotes)
        else:
            parts.append(f"{paragraph(f'{title}: {note[0].lower()}{note[1:]}')}\n{body}")
            parts[-1] += "".join(f"\n{paragraph(footnote)}" for footnote in footnotes)

    for name, rows in board.standings.groupby("scenario", sort=False):
        # Kilometres where metres would not fit a terminal.
        unit, per, digits = ("km", 1000, 1) if rows.total_m.max() >= 1e5 else ("m", 1, 0)
        extra = extra_columns(rows)
        cells = [
            (
                number(row.rank),
                row.policy,
                *(number(m / per, digits) for m in (row.total_m, row.pick_m, row.putaway_m)),
                saving_text(row),
                *(number(getattr(row, column), places) for column, (_, places) in extra.items()),
                number(row.policy_seconds, 1),
            )
            for row in rows.itertuples()
        ]
        more = [header for header, _ in extra.values()]
        headers = "#", "policy", f"total {unit}", "pick", "put-away", "saving %", *more, "s"
        section(
            str(name),
            method_note(board, str(name)),
            table(cells, headers, "rl".ljust(len(headers), "r"), markdown),
            footnotes(board, str(name)),
        )
    for name, rows in by_notice(board).items():
        columns, savings = notice_table(rows)
        body = table(savings, columns, "l".ljust(len(columns), "r"), markdown)
        section(f"{name}, by notice", notice_note(board), body, [EXACT])
    if len(parts) > 1:
        overall = [
            (r.rank, r.policy, number(r.mean_rank, 1), number(r.saving_pct, 1), r.firsts, r.failed)
            for r in board.overall.itertuples()
        ]
        names = "#", "policy", "mean rank", "mean saving %", "firsts", "failed"
        section("Overall", overall_note(board), table(overall, names, "rlrrrr", markdown))
    return "\n\n".join(parts)


def number(value: Any, digits: int = 0) -> str:
    return "-" if pd.isna(value) else f"{value:z,.{digits}f}"


def saving_text(row: Any) -> str:
    if row.failed:
        return f"failed {row.failed} of {row.runs}"
    if row.policy == row.baseline:
        return "baseline"
    return with_interval(row.saving_pct, row.saving_high)


def notice_table(rows: pd.DataFrame) -> tuple[list[str], list[list[str]]]:
    """Return the headers and the cells of the savings by notice, from one entry of `by_notice`."""
    texts = {(row.policy, row.notice_hours): saving_text(row) for row in rows.itertuples()}
    notices = sorted({*rows.notice_hours})
    cells = [[name, *(texts.get((name, h), "-") for h in notices)] for name in rows.policy.unique()]
    return ["policy", *(f"{hours:g} h" if hours else "none" for hours in notices)], cells


def notice_note(board: Board) -> str:
    return f"The saving on {board.baseline} in %, by how many hours ahead the issues are known."


def extra_columns(rows: pd.DataFrame) -> dict[str, tuple[str, int]]:
    """Return the header and the digits of each optional column that one scenario's standings have."""
    return {
        name: form for name, form in _EXTRA.items() if name in rows and rows[name].notna().any()
    }


def orders_word(board: Board, scenario: str) -> str:
    """Return what a scenario's orders are called. Under recorded stock, each is the issue of a load."""
    return "issues" if board._scenarios[scenario].get("recorded") else "orders"


def with_interval(percent: float, high: float) -> str:
    return number(percent, 1) + ("" if pd.isna(high) else f" ± {high - percent:.1f}")


def overall_note(board: Board) -> str:
    note = "By mean rank; a failed scenario counts as last."
    if board.overall.policy.str.endswith(BEST_SETTING).any():
        note += " A best setting is that policy's best row on each scenario."
    if any(board._skipped.get(name) for name in board._scenarios):
        note += " A policy that skips a scenario is left out."
    return note


def footnotes(board: Board, scenario: str) -> list[str]:
    """Return the notes under a scenario's standings: on unranked, pooled and skipped rows, and the orders."""
    rows, lines = board.standings[board.standings.scenario == scenario], []
    for row in rows[rows.policy.isin(board._unranked)].itertuples():
        lines.append(f"{_SUBJECTS[board._unranked[row.policy]]} is {row.note}")
        if pd.notna(getattr(row, "gain_pct", None)):
            gain = with_interval(row.gain_pct, row.gain_high)
            lines[-1] += f" Its gain on the best ranked policy, {row.gain_on}, is {gain}%."
    lines += _pool_notes(board.runs[board.runs.scenario == scenario], board.baseline)
    if skipped := board._skipped.get(scenario):
        lines.append(f"Skipped, as not serving this stock rule: {', '.join(skipped)}.")
    if hours := board._scenarios[scenario].get("notice_hours"):
        lines.append(f"Policies know each issue {hours:g} hours ahead, exactly as it then happens.")
    if "worst_vs_col" in extra_columns(rows):
        lines.append("Worst is a row's highest ratio to the metres of col, on any one seed.")
    return [*lines, *filter(None, [board._scenarios[scenario].get("note")])]


def _pool_notes(runs: pd.DataFrame, baseline: str) -> list[str]:
    """Return a note on each pooled row that never failed, with the saving of each of its members."""
    baseline_m, lines = runs.total_m[runs.policy == baseline].mean(skipna=False), []
    for policy, own in runs.dropna(subset="member").groupby("policy", sort=False):
        if (own.status != "ok").any():
            continue
        metres = own.groupby("member", sort=False).total_m.mean()
        savings = ", ".join(number(each, 1) for each in 100 * (1 - metres / baseline_m))
        lines.append(
            f"{policy} is the mean of {len(metres)} policies, whose savings in % are {savings}. Its "
            "interval covers their spread too."
        )
        if metres.duplicated().any():
            lines[-1] += (
                " Some drove the same metres. If those are one agent, the interval is too narrow."
            )
    return lines


def method_note(board: Board, scenario: str) -> str:
    """Return the sentence that explains the numbers of one scenario's standings."""
    rows, first_seed = board.standings[board.standings.scenario == scenario], board.runs.seed.min()
    seeds, baseline = board.runs.seed[board.runs.scenario == scenario].nunique(), board.baseline
    mean = f"Mean of {seeds} seeds" if seeds > 1 else "One seed"
    mean += f" from {first_seed}" if first_seed else ""
    if rows.interval.isna().all():
        return f"{mean}. No savings, as the baseline {baseline} failed."
    blocks = f" from blocks of test {orders_word(board, scenario)}"
    over = "" if (rows.interval == "seeds").any() else blocks
    return f"{mean}; saving on {baseline}, paired 95% interval{over}; s is the policy's CPU time."


def failure_lines(board: Board) -> list[str]:
    """Return a line for each policy and scenario with failed runs."""
    unmade = board._records.unmade.notna()
    failed = board.runs[(board.runs.status != "ok") & ~unmade]
    lines = [
        f"{len(runs)} of {len(board.runs)} runs were not made, as {reason}. Run again for those."
        for reason, runs in board.runs[unmade].groupby("error")
    ]
    for (policy, scenario), runs in failed.groupby([run_names(failed), "scenario"], sort=False):
        first = runs.iloc[0]
        step = (
            f"at step {first.failed_step}"
            if pd.notna(first.failed_step) and first.failed_step
            else "before its first step"
        )
        more = f" It failed on {len(runs) - 1} more seeds." if len(runs) > 1 else ""
        lines.append(
            f"{policy} failed on {scenario}, seed {first.seed}, {step}: {first.error.rstrip('.')}.{more}"
        )
    return lines
