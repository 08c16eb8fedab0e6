"""All that is said during a piece of work, to be handed on with its result."""

import logging
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from slotbench._files.messages import collect_messages
from slotbench._files.orders.order_log import OrderLog


class _Listener(logging.Handler):
    """Keeps this thread's warnings from any logger, and leaves them to be shown as before."""

    def __init__(self, kept: list[str]) -> None:
        super().__init__(logging.WARNING)
        self._kept, self._thread = kept, threading.get_ident()

    def emit(self, record: logging.LogRecord) -> None:
        if threading.get_ident() == self._thread:
            self._kept.append(record.getMessage())
        logger: logging.Logger | None = logging.getLogger(record.name)
        while logger and all(isinstance(each, _Listener) for each in logger.handlers):
            logger = logger.parent
        if logger is None and logging.lastResort:  # which this handler's presence switches off
            logging.lastResort.handle(record)


@contextmanager
def listening() -> Iterator[tuple[list[str], list[str]]]:
    """The readers' notes; and everybody's warnings, be they logged or raised by `warnings.warn`."""
    with collect_messages() as (told, warned), warnings.catch_warnings():
        show = warnings.showwarning

        def keep(message: Warning | str, category: type[Warning], *rest: Any) -> None:
            if not issubclass(category, DeprecationWarning | FutureWarning | ResourceWarning):
                warned.append(str(message))
            show(message, category, *rest)

        warnings.showwarning = keep  # type: ignore[assignment]
        logging.root.addHandler(listener := _Listener(warned))
        try:
            yield told, warned
        finally:
            logging.root.removeHandler(listener)


def remarks(log: OrderLog, told: list[str], warned: list[str]) -> dict[str, Any]:
    """How the orders were read, and each note and warning once."""
    return {
        "source": log.source,
        "shape": log.shape,
        "columns": log.columns,
        "rows": log.rows,
        "dropped": log.dropped,
        "notes": list(dict.fromkeys((*log.notes, *told))),
        "warnings": list(dict.fromkeys((*log.warnings, *warned))),
    }
