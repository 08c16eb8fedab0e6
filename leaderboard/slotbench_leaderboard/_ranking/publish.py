"""The published standings: a README and the runs behind it."""

from pathlib import Path

from slotbench import InputError
from slotbench._files.atomic import write_text
from slotbench._files.spreadsheet import write_table
from slotbench_leaderboard._ranking.board import Board
from slotbench_leaderboard._ranking.tables import as_text

_PAGE = """\
# Standings

Do not edit: this page and [results.csv](results.csv), which has every run, are written by

```sh
{command}
```

Fewer metres are better, and policies that cannot be told apart share a rank.
[The leaderboard](../docs/leaderboard.md) gives the method, and says how to submit a policy.

{tables}

Measured on {environment}.
"""


def targets(folder: Path) -> list[Path]:
    """The files that will be written; a README that is not ours is never among them."""
    readme = folder / "README.md"
    if readme.is_file() and not readme.read_bytes().startswith(_PAGE[:25].encode()):
        raise InputError(f"{readme} is not a page of standings. Publish to another folder.")
    return [readme, folder / "results.csv"]


def publish(board: Board, folder: Path, command: str) -> None:
    environments = board.runs[["machine", "versions"]].dropna().drop_duplicates()
    environment = "; ".join(
        f"{row.machine}, with {row.versions}" for row in environments.itertuples()
    )
    page = _PAGE.format(
        command=command, tables=as_text(board, markdown=True), environment=environment
    )
    write_text(folder / "README.md", page)
    write_table(folder / "results.csv", board.runs.drop(columns=["versions", "machine"]))
