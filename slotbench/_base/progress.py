"""Progress reports from long work, such as a policy's search, to whoever listens."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import NamedTuple


class _Span(NamedTuple):
    """The part of the whole work that is under way."""

    listener: Callable[[float, str], None] | None
    start: float
    width: float
    note: str


_NO_LISTENER = _Span(None, 0.0, 1.0, "")
_span: ContextVar[_Span] = ContextVar("progress", default=_NO_LISTENER)


def report_progress(share: float) -> None:
    """Report the `share` of the present step that is done, from 0 to 1, to any progress bar."""
    span = _span.get()
    if span.listener:
        span.listener(span.start + span.width * min(share, 1), span.note)


@contextmanager
def progress_step(start: float, end: float, note: str = "") -> Iterator[None]:
    """Declare a `with` block to be a step of the present work, for `report_progress`.

    Parameters
    ----------
    start, end : float
        The shares of the enclosing step that are done before and after the block, from 0 to 1.
    note : str, optional
        A few words on the step. The default keeps those of the enclosing step.
    """
    outer = _span.get()
    first, width = outer.start + outer.width * start, outer.width * (end - start)
    with _within(_Span(outer.listener, first, width, note or outer.note)):
        report_progress(0)
        yield


@contextmanager
def listening(listener: Callable[[float, str], None] | None) -> Iterator[None]:
    """Pass the reports of a `with` block to `listener`, as the share done and the step's note."""
    with _within(_NO_LISTENER._replace(listener=listener)):
        yield


@contextmanager
def _within(span: _Span) -> Iterator[None]:
    token = _span.set(span)
    try:
        yield
    finally:
        _span.reset(token)
