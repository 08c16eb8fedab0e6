"""The searches behind the `optimize` policy."""

from slotbench_plugins.search._drift import DriftWatch
from slotbench_plugins.search._loads import LoadSearch
from slotbench_plugins.search._sample import is_scant
from slotbench_plugins.search._small import refined
from slotbench_plugins.search._steps import Search

__all__ = ["DriftWatch", "LoadSearch", "Search", "is_scant", "refined"]
