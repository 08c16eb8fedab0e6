"""The tables under "Limits" in docs/performance.md: refusing too much, and reading the most.

Each row writes a file to the temporary folder, runs `slotbench inspect` on it, and deletes it. The
largest takes 4 GB of disk. Words on the command line choose the rows that have them in their name.
"""

import gzip
import os
import resource
import shutil
import subprocess
import sys
import tempfile
import zipfile
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.csv
import pyarrow.parquet
import xlsxwriter
from tabulate import tabulate

MILLION, GB, SKUS = 1_000_000, 1 << 30, 500_000
CAP = 4_000_000 * 1024  # ulimit -v 4000000
HEADER = b"order,sku,description\n"
MEGABYTE = b"".join(b"%06d,S%05d,%s\n" % (i // 9, i, b"x" * 113) for i in range(8192))


def order_lines(millions: int, skus: int = SKUS) -> Iterator[pa.Table]:
    """Ten lines an order, each order with a time of its own, and 80 bytes a line."""
    rng, names = np.random.default_rng(0), pa.array([f"S{i:07}" for i in range(skus)])
    for start in range(0, millions * MILLION, MILLION):
        order = np.arange(start, start + MILLION) // 10
        yield pa.table(
            {
                "order": order,
                "date": np.datetime64("2025-01-01T00:00:00") + order * 6,
                "sku": names.take(rng.integers(skus, size=MILLION)),
                "description": pa.repeat("a product, described at some length", MILLION),
                "quantity": rng.integers(1, 20, MILLION),
            }
        )


def tables(writer: type, millions: int, path: Path, skus: int = SKUS) -> None:
    with writer(path, next(order_lines(1, 1)).schema) as file:
        for table in order_lines(millions, skus):
            file.write_table(table)


def repeated(head: bytes, body: bytes, times: int, path: Path) -> None:
    with path.open("wb") as file:
        file.writelines([head, *[body] * times])


def sparse(path: Path) -> None:
    path.write_bytes(HEADER + MEGABYTE)
    os.truncate(path, 5 * GB)


def folder(path: Path) -> None:
    path.mkdir()
    for day in range(60):
        repeated(b"order,sku\n", b"1,a\n" * MILLION, 1, path / f"{day}.csv")


def baskets(millions: int, path: Path) -> None:
    rows = np.arange(MILLION).reshape(-1, 10) * 7 % SKUS
    text = "".join(" ".join(map(str, row)) + "\n" for row in rows.tolist())
    repeated(b"", text.encode(), millions, path)


def matrix(path: Path) -> None:
    cells = (np.random.default_rng(0).random((999, 999)) < 0.02).astype(int).tolist()
    text = "".join(",".join(map(str, row)) + "\n" for row in cells)
    repeated(",".join(f"S{i}" for i in range(999)).encode() + b"\n", text.encode(), 100, path)


def html(path: Path) -> None:
    rows = b"".join(b"<tr><td>%06d</td><td>S%05d</td></tr>\n" % (i // 9, i) for i in range(26_000))
    repeated(b"<table><tr><td>order</td><td>sku</td></tr>", rows, 64, path)


def workbook(cells: int, rows: int, text: str, path: Path) -> None:
    """Rows of an order, a SKU and other cells, of which the last has `text`."""
    with xlsxwriter.Workbook(seed := path.with_suffix(".seed")) as book:
        book.add_worksheet().write_row(0, 0, ["order", "sku", text])
    header = b'<row><c t="s"><v>0</v></c><c t="s"><v>1</v></c></row>'
    rest = b"<c><v>123456.789012345</v></c>" * (cells - 3) + b'<c t="s"><v>2</v></c>'
    packed = zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1)
    with zipfile.ZipFile(seed) as source, packed:
        for name in set(source.namelist()) - {sheet := "xl/worksheets/sheet1.xml"}:
            packed.writestr(name, source.read(name))
        with packed.open(sheet, "w") as file:
            file.write(b"<worksheet><sheetData>" + header)
            for i in range(rows):
                file.write(
                    b"<row><c><v>%d</v></c><c><v>%d</v></c>%s</row>" % (i // 9, i % SKUS, rest)
                )
            file.write(b"</sheetData></worksheet>")


def zip_bomb(path: Path) -> None:
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.writestr("a.gz", gzip.compress(MEGABYTE) * 2500)
        archive.writestr("b.gz", gzip.compress(MEGABYTE) * 2500)


BEYOND = {
    "a CSV file of 5 GB": sparse,
    "a gzip of 4.7 GB": partial(repeated, gzip.compress(HEADER), gzip.compress(MEGABYTE), 4800),
    "a zip of gzips, 5 GB in all": zip_bomb,
    "a folder of 60 million lines": folder,
    "a Parquet file of 60 million lines": partial(tables, pa.parquet.ParquetWriter, 60, skus=9),
    "baskets of 60 million lines": partial(baskets, 60),
    "10 million lines of 2 million SKUs": partial(tables, pa.csv.CSVWriter, 10, skus=2 * MILLION),
    "an xlsx of 1.2 GB unpacked": partial(workbook, 41, MILLION, "x"),
    "an xlsx that repeats a text to 30 GB": partial(workbook, 3, MILLION, "x" * 30_000),
}
AT = {
    "CSV: 50 million lines, 500,000 SKUs, 3.8 GB": partial(tables, pa.csv.CSVWriter, 50),
    "Parquet: the same lines": partial(tables, pa.parquet.ParquetWriter, 50),
    "baskets: 50 million lines, 500,000 SKUs": partial(baskets, 50),
    "matrix: 100 million cells": matrix,
    "xlsx: a million rows, 1 GB unpacked": partial(workbook, 36, MILLION, "x"),
    "HTML: 64 MB": html,
}


def measure(name: str, write: Callable[[Path], None], cap: int | None) -> tuple[str, ...]:
    scratch = Path(tempfile.mkdtemp())
    try:
        write(path := scratch / "orders")
        with (scratch / "said").open("w+") as said:
            process = subprocess.Popen(
                [sys.executable, "-m", "slotbench", "inspect", path],
                stdout=subprocess.DEVNULL,
                stderr=said,
                preexec_fn=cap and partial(resource.setrlimit, resource.RLIMIT_AS, (cap, cap)),
            )
            _, status, used = os.wait4(process.pid, 0)
            said.seek(0)
            print(name, said.read(), sep="\n", file=sys.stderr)
    finally:
        shutil.rmtree(scratch)
    code = os.waitstatus_to_exitcode(status)
    outcome = {0: "read", 2: "refused"}.get(code, f"exit {code}")
    return (
        name,
        outcome,
        f"{used.ru_utime + used.ru_stime:.1f} s",
        f"{used.ru_maxrss / 2**20:.1f} GB",
    )


if __name__ == "__main__":
    for cases, cap in ((BEYOND, CAP), (AT, None)):
        chosen = [name for name in cases if any(word in name for word in sys.argv[1:] or [""])]
        rows = [measure(name, cases[name], cap) for name in chosen]
        print(tabulate(rows, ("input", "outcome", "CPU time", "peak memory"), "github"), end="\n\n")
