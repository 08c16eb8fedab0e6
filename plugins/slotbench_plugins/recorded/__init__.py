"""What `dos` and `optimize` share under recorded stock: a forecast of stays, and a check of its worth."""

from slotbench_plugins.recorded._forecast import StockShares, stays_in
from slotbench_plugins.recorded._selection import RuleSelector

__all__ = ["RuleSelector", "StockShares", "stays_in"]
