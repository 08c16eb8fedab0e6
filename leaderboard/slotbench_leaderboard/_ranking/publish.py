"""The published standings: a README and the runs behind it."""

import os
import re
from pathlib import Path

import pandas as pd

from slotbench import InputError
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


PUBLISHED = "README.md", "results.csv"


def check_page(folder: str | os.PathLike[str] | None) -> None:
    """Refuse to replace a README that is not ours, whatever line ends an editor or Git gave it."""
    readme = Path(folder or "", "README.md")
    if (
        folder is not None
        and readme.is_file()
        and not readme.read_text("utf-8-sig", "replace").startswith(_PAGE[:25])
    ):
        raise InputError(f"{readme} is not a page of standings. Publish to another folder.")


def published_files(board: Board, folder: Path, command: str) -> dict[Path, str | pd.DataFrame]:
    environments = board.runs[["machine", "versions"]].dropna().drop_duplicates()
    environment = "; ".join(
        f"{row.machine}, with {row.versions}" for row in environments.itertuples()
    )
    command = re.sub(r"(--first-seed[ =])random", rf"\g<1>{board.runs.seed.min()}", command)
    page = _PAGE.format(
        command=command, tables=as_text(board, markdown=True), environment=environment
    )
    runs = board.runs.drop(columns=["versions", "machine"])
    return {folder / "README.md": page, folder / "results.csv": runs}
