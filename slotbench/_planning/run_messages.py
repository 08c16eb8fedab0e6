"""Collection of the notes and warnings of a run, so that they can be returned with its result."""

import logging
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from slotbench._files.messages import collect_messages
from slotbench._files.orders.order_log import OrderLog


class _WarningCollector(logging.Handler):
    """Records this thread's warnings from any logger, without changing how they are shown."""

    def __init__(self, kept: list[str]) -> None:
        super().__init__(logging.WARNING)
        self._kept, self._thread = kept, threading.get_ident()

    def emit(self, record: logging.LogRecord) -> None:
        if threading.get_ident() == self._thread:
            self._kept.append(record.getMessage())
        logger: logging.Logger | None = logging.getLogger(record.name)
        while logger and all(isinstance(each, _WarningCollector) for each in logger.handlers):
            logger = logger.parent
        if logger is None and logging.lastResort:  # adding this handler disables that fallback
            logging.lastResort.handle(record)


@contextmanager
def capture_messages() -> Iterator[tuple[list[str], list[str]]]:
    """Yield two lists that fill with the readers' notes and with all warnings.

    Warnings are collected both from `logging` and from `warnings.warn`.
    """
    with collect_messages() as (notes, warning_texts), warnings.catch_warnings():
        show = warnings.showwarning

        def keep(message: Warning | str, category: type[Warning], *rest: Any) -> None:
            if not issubclass(category, DeprecationWarning | FutureWarning | ResourceWarning):
                warning_texts.append(str(message))
            show(message, category, *rest)

        warnings.showwarning = keep  # type: ignore[assignment]
        logging.root.addHandler(collector := _WarningCollector(warning_texts))
        try:
            yield notes, warning_texts
        finally:
            logging.root.removeHandler(collector)


def message_summary(log: OrderLog, notes: list[str], warning_texts: list[str]) -> dict[str, Any]:
    """Return how the orders were read, with the notes and warnings without duplicates."""
    return {
        "source": log.source,
        "shape": log.shape,
        "columns": log.columns,
        "rows": log.rows,
        "dropped": log.dropped,
        "notes": list(dict.fromkeys((*log.notes, *notes))),
        "warnings": list(dict.fromkeys((*log.warnings, *warning_texts))),
    }
