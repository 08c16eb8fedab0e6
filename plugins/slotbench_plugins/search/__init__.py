"""The search behind the `optimize` policy."""

from slotbench_plugins.search._steps import Search

__all__ = ["Search"]
