"""What `dos` and `optimize` share under recorded stock: a forecast of stays, and a check of its worth."""

from slotbench_plugins.recorded._dormant import place_in_sku
from slotbench_plugins.recorded._forecast import StockShares, stays_in
from slotbench_plugins.recorded._selection import BEYOND, RuleSelector

__all__ = ["BEYOND", "RuleSelector", "StockShares", "place_in_sku", "stays_in"]
