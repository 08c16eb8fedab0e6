"""Writing tables whose text stays text in a spreadsheet, and reads back the same."""

import io
import re

import pandas as pd

_FORMULA = re.compile(r"'*[=+\-@\t\r]")


def guarded(cell: object) -> object:
    """Put an apostrophe before text that a spreadsheet would run as a formula."""
    return f"'{cell}" if isinstance(cell, str) and _FORMULA.match(cell) else cell


def unguarded(text: str) -> str:
    return text[1:] if text.startswith("'") and _FORMULA.match(text) else text


def as_csv(frame: pd.DataFrame) -> str:
    texts = frame.select_dtypes(exclude=["number", "bool"])
    return frame.assign(**texts.map(guarded)).to_csv(index=False, lineterminator="\n")


def table_file(frame: pd.DataFrame, suffix: str) -> bytes:
    """Return the content of an xlsx file, or for any other suffix, of a CSV file."""
    if suffix.lower() != ".xlsx":
        text = as_csv(frame)  # Excel takes CSV for UTF-8 only behind a byte-order mark
        return text.encode("utf-8" if text.isascii() else "utf-8-sig", errors="replace")
    import xlsxwriter

    with xlsxwriter.Workbook(content := io.BytesIO(), {"in_memory": True}) as book:
        sheet, text_format = book.add_worksheet(), book.add_format({"num_format": "@"})
        sheet.write_row(0, 0, frame.columns, book.add_format({"bold": True}))
        for row, cells in enumerate(frame.itertuples(index=False), 1):
            for column, cell in enumerate(cells):
                if isinstance(cell, str):
                    # Only text that looks guarded needs a guard here, to read back whole.
                    kept = guarded(cell) if cell.startswith("'") else cell
                    sheet.write_string(row, column, kept, text_format)
                elif not pd.isna(cell):
                    sheet.write_number(row, column, cell)
        sheet.freeze_panes(1, 0)
        sheet.autofit()
    return content.getvalue()
