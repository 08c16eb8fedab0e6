"""From bytes to text, whatever saved them, a block at a time."""

import codecs
import re
from collections.abc import Iterable, Iterator
from itertools import chain
from pathlib import Path
from typing import IO

from slotbench._base.errors import InputError
from slotbench._base.limits import check_size
from slotbench._base.reads import note_reads
from slotbench._files.messages import warn

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_WINDOWS_PAGES = [*(f"cp{n}" for n in range(1250, 1259)), "cp874", "cp932", "gbk", "cp949", "cp950"]
_UNDEFINED_IN_CP1252 = re.compile(rb"[\x81\x8d\x8f\x90\x9d]")
_SAMPLE = 1 << 22


def open_file(path: Path) -> IO[bytes]:
    """Open an input file, and record it as one, so that no output may overwrite it."""
    note_reads([path])
    try:
        return path.open("rb")
    except FileNotFoundError:
        raise InputError(f"There is no file {path}. Check the path.") from None
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from error


def blocks_of(stream: IO[bytes], size: int = 1 << 15) -> Iterator[bytes]:
    """Yield all of a stream in blocks, and then close it."""
    with stream:
        while block := stream.read(size):
            yield block


def read_whole(stream: IO[bytes], name: str) -> bytes:
    blocks = []
    for block in blocks_of(stream, 1 << 20):
        blocks.append(block)
        check_size(name, "a file held in memory", len(blocks) - 1 << 20)
    return b"".join(blocks)


def read_bytes(path: Path) -> bytes:
    return read_whole(open_file(path), str(path))


def decode(data: bytes, source: str, encoding: str | None = None) -> str:
    """Return the text, with plain line ends and no byte-order mark."""
    return "".join(decode_blocks([data], source, encoding or detect(iter([data]), source)))


def decode_blocks(blocks: Iterable[bytes], source: str, encoding: str) -> Iterator[str]:
    """Yield the text as `decode` returns it, in parts that end where a line does."""
    try:
        " ".encode(encoding)  # codecs also knows hex and zip, which are no encodings of text
        decoder = codecs.getincrementaldecoder(encoding)()
    except (LookupError, UnicodeError):
        raise InputError(f"Unknown encoding {encoding!r}. Try utf-8, utf-16 or cp1252.") from None
    line, rest = 1, ""
    for block in chain(blocks, [b""]):
        try:
            text = rest + decoder.decode(block, final=not block).replace("\ufeff", "")
        except UnicodeError as error:
            line += block.count(b"\n", 0, getattr(error, "start", 0))
            raise InputError(
                f"{source}, line {line}: this is not {encoding} text. Mend it, or name the right "
                "--encoding."
            ) from error
        if "\0" in text and "\0" in text.rstrip("\0"):
            raise InputError(f"{source} is not text, xlsx, Parquet, gzip or zip. Export it as CSV.")
        end = max(text.rfind("\n"), text.rstrip("\r").rfind("\r")) + 1
        text, rest = (text[:end], text[end:]) if block else (text.rstrip("\0\x1a"), "")
        check_size(f"{source}, line {line},", "one line", len(rest))
        text = re.sub(r"\r\r?\n|\r", "\n", text) if "\r" in text else text
        line += text.count("\n")
        yield text


def detect(blocks: Iterator[bytes], source: str) -> str:
    """Return the encoding of the text that comes in these blocks."""
    head = next(blocks, b"")
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    even, odd = head[0:2000:2].count(0), head[1:2000:2].count(0)
    if max(even, odd) > min(len(head), 2000) / 4:
        return "utf-16-le" if odd > even else "utf-16-be"
    decoder, sample = codecs.getincrementaldecoder("utf-8")(), b""
    try:
        for block in chain([head], blocks, [b""]):
            if not block.isascii():
                sample = sample[: _SAMPLE // 8] + block
            decoder.decode(block, final=not block)
    except UnicodeError:
        for block in blocks:
            if not block.isascii() and len(sample) < _SAMPLE:
                sample += block
            elif not block.isascii() and _UNDEFINED_IN_CP1252.search(block):
                sample += block
                break
        if b"\0" in sample:
            return "latin-1"  # to be refused as binary
        mixed = sample.decode(errors="replace")
        if len(re.findall("[^\0-\x7f\ufffd]", mixed)) > 3 * mixed.count("\ufffd"):
            return "utf-8"  # with a stray byte, whose line will be named
        encoding = _code_page(sample)
        warn(
            f"{source} is not UTF-8, and is read as {encoding}. If names look wrong, give "
            "--encoding or save it as UTF-8."
        )
        return encoding
    return "utf-8"


def _code_page(data: bytes) -> str:
    """Guess the code page. Western text has single accents, while other scripts come in runs."""
    runs = re.findall(rb"[\x80-\xff]+", data)
    undefined_in_cp1252 = _UNDEFINED_IN_CP1252.search(data)
    if undefined_in_cp1252 or sum(map(len, runs)) > 2 * len(runs):
        from charset_normalizer import from_bytes

        if best := from_bytes(data, cp_isolation=_WINDOWS_PAGES).best():
            return best.encoding
    return "latin-1" if undefined_in_cp1252 else "cp1252"
