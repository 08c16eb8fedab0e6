"""From bytes to text, whatever saved them."""

import codecs
import logging
import re
from pathlib import Path

from slotbench._base.errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_WINDOWS_PAGES = [*(f"cp{n}" for n in range(1250, 1259)), "cp874", "cp932", "gbk", "cp949", "cp950"]


def read_bytes(path: Path) -> bytes:
    try:
        return path.read_bytes()
    except FileNotFoundError:
        raise InputError(f"There is no file {path}. Check the path.") from None
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from error


def decode(data: bytes, source: str, encoding: str | None = None) -> str:
    """The text, with plain line ends and no byte-order mark."""
    encoding = encoding or _detect(data, source)
    try:
        text = data.decode(encoding)
    except LookupError:
        raise InputError(f"Unknown encoding {encoding!r}. Try utf-8, utf-16 or cp1252.") from None
    except UnicodeError as error:
        line = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
        raise InputError(
            f"{source}, line {line}: this is not {encoding} text. Mend it, or name the right --encoding."
        ) from error
    if "\0" in text.rstrip("\0"):
        raise InputError(f"{source} is not text, xlsx, Parquet, gzip or zip. Export it as CSV.")
    text = text.replace("\ufeff", "").rstrip("\0\x1a")
    return re.sub(r"\r\r?\n|\r", "\n", text) if "\r" in text else text


def _detect(data: bytes, source: str) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    even, odd = data[0:2000:2].count(0), data[1:2000:2].count(0)
    if max(even, odd) > min(len(data), 2000) / 4:
        return "utf-16-le" if odd > even else "utf-16-be"
    try:
        data.decode()
    except UnicodeError:
        if b"\0" in data:
            return "latin-1"  # to be refused as binary
        mixed = data[: 1 << 22].decode(errors="replace")
        if len(re.findall("[^\0-\x7f\ufffd]", mixed)) > 3 * mixed.count("\ufffd"):
            return "utf-8"  # with a stray byte, whose line will be named
        encoding = _code_page(data)
        logging.getLogger("slotbench").warning(
            "%s is not UTF-8, and is read as %s. If names look wrong, give --encoding or save it "
            "as UTF-8.",
            source,
            encoding,
        )
        return encoding
    return "utf-8"


def _code_page(data: bytes) -> str:
    """Western text has an accent here and there; other scripts come in runs, and can be told."""
    runs = re.findall(rb"[\x80-\xff]+", data[: 1 << 22])
    undefined_in_cp1252 = re.search(rb"[\x81\x8d\x8f\x90\x9d]", data)
    if undefined_in_cp1252 or sum(map(len, runs)) > 2 * len(runs):
        from charset_normalizer import from_bytes

        if best := from_bytes(data, cp_isolation=_WINDOWS_PAGES).best():
            return best.encoding
    return "latin-1" if undefined_in_cp1252 else "cp1252"
