"""DataFrames and Parquet files: typed columns, read in batches and not row by row."""

import re
from collections.abc import Callable, Collection, Iterator, Sequence
from functools import cached_property, partial
from itertools import chain, islice
from typing import IO, Any
from urllib.parse import unquote

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from slotbench._base.arrays import IntArray
from slotbench._base.limits import LIMITS
from slotbench._files.formats.cells import Row, Sheet, as_text, damaged

_PEEK, _BATCH = 2048, 1 << 18  # rows
_LISTS = list, tuple, np.ndarray


class Frame(Sheet):
    """A sheet of typed columns, whose labels are row 1. `load(n)` yields batches of n rows."""

    def __init__(self, name: str, height: int, load: Callable[[int], Iterator[pd.DataFrame]]):
        self.name, self.height, self._load = name, height, load

    @classmethod
    def of(cls, name: str, frame: pd.DataFrame) -> "Frame":
        named_index = any(frame.index.names) and not set(frame.index.names) & set(frame.columns)
        whole = frame.reset_index() if named_index else frame
        height = end = max(len(whole), 1)
        for _, series in whole.items():
            if series.dtype == object and any(isinstance(c, _LISTS) for c in series.iloc[:_PEEK]):
                height = max(height, sum(len(c) for c in series if isinstance(c, _LISTS)))
        return cls(name, height, lambda n: (whole.iloc[i : i + n] for i in range(0, end, n)))

    @cached_property
    def _fields(self) -> list[tuple[str, int, Any]]:
        """Each column's label, position and key. A column of records becomes one for each key."""
        fields: list[tuple[str, int, Any]] = []
        labels: set[str] = set()
        for i, (label, series) in enumerate(next(self._load(_PEEK), pd.DataFrame()).items()):
            text = as_text(next(filter(None, label[::-1]), "") if type(label) is tuple else label)
            stem, _, copy = text.rpartition(".")
            if re.fullmatch(r"Unnamed: \d+", text):  # both are how pandas mends a file's first row
                text = ""
            elif copy.isdigit() and stem in labels and not stem.isdigit():
                text = stem
            labels.add(text)
            keys = next(filter(None, map(_keys, series)), []) if series.dtype == object else []
            fields += [(f"{text}/{key}", i, key) for key in keys] or [(text, i, None)]
        return fields

    def _texts(self, batch: pd.DataFrame, index: int | None) -> pa.Array:
        if index is None:
            return pa.repeat("", len(batch))
        _, position, key = self._fields[index]
        series = batch.iloc[:, position]
        return _as_texts(series if key is None else series.map(partial(_field, key)))

    def _cells(self, batch: pd.DataFrame) -> list[tuple[str, ...]]:
        columns = (self._texts(batch, i).to_pylist() for i in range(len(self._fields)))
        return list(zip(*columns, strict=True))

    @cached_property
    def _top(self) -> list[tuple[str, ...]]:
        labels = tuple(label for label, _, _ in self._fields)
        return [labels, *self._cells(next(self._load(_PEEK), pd.DataFrame()))]

    def rows(self, separator: str) -> Iterator[Row]:
        rest = chain.from_iterable(map(self._cells, islice(self._load(_PEEK), 1, None)))
        return enumerate(map(list, chain(self._top, rest)), 1)

    def count_filled(self, separator: str, padding: Collection[str]) -> Iterator[int]:
        if self.height * len(self._fields) > LIMITS["order lines"]:
            for batch in self._load(_BATCH):
                for i in range(len(self._fields)):
                    yield (
                        len(batch)
                        - pc.is_in(self._texts(batch, i), pa.array(list(padding))).true_count
                    )

    def columns(self, indices: Sequence[int | None]) -> Iterator[tuple[IntArray, list[pa.Array]]]:
        """Yield in batches the numbers of the rows that are not blank, and these columns' texts."""
        start = 2
        for batch in self._load(_BATCH):
            blank = np.ones(len(batch), bool)
            for _, series in batch.items():
                if not blank.any():
                    break
                blank &= (
                    series.isna() | (series.dtype.kind == "O" and series.isin([""]))
                ).to_numpy()
            filled = batch[~blank] if blank.any() else batch
            yield start + np.flatnonzero(~blank), [self._texts(filled, i) for i in indices]
            start += len(batch)


def _record(cell: Any) -> Any:
    """Turn an entry of a Parquet map, which comes as a pair, into a record."""
    is_entry = type(cell) is tuple and len(cell) == 2 and isinstance(cell[1], int | float)
    return dict(zip(("sku", "quantity"), cell, strict=True)) if is_entry else cell


def _keys(cell: Any) -> list[Any]:
    if isinstance(cell, _LISTS):
        return _keys(_record(cell[0])) if len(cell) else []
    return list(cell) if isinstance(cell, dict) else []


def _field(key: Any, cell: Any) -> str:
    if isinstance(cell, _LISTS):
        return as_text([_field(key, _record(each)) for each in cell])
    return as_text(cell.get(key)) if isinstance(cell, dict) else ""


def _as_texts(series: pd.Series) -> pa.Array:
    if isinstance(series.dtype, pd.SparseDtype):
        series = series.sparse.to_dense()
    if isinstance(series.dtype, pd.StringDtype) or series.dtype.kind in "iu":
        plain = pa.table({"": series})[0].combine_chunks()
        return plain.cast(pa.large_string()).fill_null("")
    try:
        codes, values = pd.factorize(series)
    except (TypeError, pa.ArrowException):  # lists in the cells
        codes, values = pd.factorize(series.astype(object).map(as_text))
    single = str(values.dtype).lower() in (
        "float32",
        "float[pyarrow]",
    )  # whose 1.1 is 1.10000002 as a double
    cells = [float(str(value)) for value in values.to_numpy("f4")] if single else values.tolist()
    texts = pa.array([*map(as_text, cells), ""], pa.large_string())
    return texts.take(np.where(codes < 0, len(values), codes))


def parquet_sheet(name: str, within: str, opener: Callable[[], IO[bytes]]) -> tuple[Frame, int]:
    """Return a Parquet file's sheet and its unpacked size in bytes, from the metadata alone.

    A list's items count as rows. `within` is the file's path in its data set.
    """
    import pyarrow.parquet as pq

    with opener() as stream:
        file = pq.ParquetFile(stream)
        groups = [file.metadata.row_group(i) for i in range(file.num_row_groups)]
        lists = [i for i, own in enumerate(file.schema) if own.max_repetition_level]
        items = [sum(group.column(i).num_values for group in groups) for i in lists]
        height = max([file.metadata.num_rows, *items])
        indices = (file.schema_arrow.pandas_metadata or {}).get("index_columns", [])
    counters = [index for index in indices if isinstance(index, dict) and index.get("name")]
    partitions = _partitions(within)

    def load(rows: int) -> Iterator[pd.DataFrame]:
        start = 0
        try:
            with opener() as stream:
                file = pq.ParquetFile(stream, buffer_size=1 << 20, pre_buffer=False)
                for few in islice(file.iter_batches(16, use_threads=False), 1):
                    rows = min(rows, (1 << 30) // max(few.nbytes, 1) + 1)  # about 64 MB
                for batch in file.iter_batches(rows, use_threads=False):
                    frame = batch.to_pandas(
                        integer_object_nulls=True, ignore_metadata=True, use_threads=False
                    )
                    numbers = np.arange(start, start := start + len(frame))
                    added = {c["name"]: c["start"] + c["step"] * numbers for c in counters}
                    added |= {key: value for key, value in partitions.items() if key not in frame}
                    unnamed = frame.columns.astype(str).str.startswith("__index_level_")
                    yield frame.loc[:, ~unnamed].assign(**added)
        except MemoryError:
            raise
        except (OSError, pa.ArrowException) as error:
            raise damaged(name, error) from error

    return Frame(name, height, load), sum(group.total_byte_size for group in groups)


def _partitions(path: str) -> dict[str, str]:
    """Return the columns that a data set keeps in its folders' names, as in date=2025-03-02/."""
    found = {
        unquote(key): unquote(value).replace("__HIVE_DEFAULT_PARTITION__", "")
        for key, value in re.findall(r"([^/\\=]+)=([^/\\]*)(?=[/\\])", path)
    }
    if {"year", "month", "day"} <= found.keys():  # under a name that yields to a date in the file
        found.setdefault("dt", "{year}-{month}-{day}".format_map(found))
    return found
