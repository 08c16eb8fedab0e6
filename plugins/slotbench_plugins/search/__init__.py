"""The searches behind the `optimize` policy.

`Search` slots pick faces, with the smoothing of `choose_smoothing`, starting from `by_turnover`.
`LoadSearch` slots unit loads, and `BlendSearch` those of recorded stock. `DriftWatch` says when to
search again on newer orders.
"""

from slotbench_plugins.search._drift import DriftWatch
from slotbench_plugins.search._recorded import BlendSearch
from slotbench_plugins.search._sample import is_sparse_history
from slotbench_plugins.search._search import Search
from slotbench_plugins.search._small_sites import anneal_on_real_tours
from slotbench_plugins.search._smoothing import choose_smoothing
from slotbench_plugins.search._starts import best_of, by_turnover
from slotbench_plugins.search._unit_load import LoadSearch

__all__ = [
    "BlendSearch",
    "DriftWatch",
    "LoadSearch",
    "Search",
    "anneal_on_real_tours",
    "best_of",
    "by_turnover",
    "choose_smoothing",
    "is_sparse_history",
]
