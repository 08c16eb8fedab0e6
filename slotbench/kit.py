"""The tools for writing policies, scenarios and routers. The built-in ones use nothing more."""

from slotbench._base.arrays import BoolArray, FloatArray, IntArray, occupants, random_stream
from slotbench._base.errors import check_choice, check_number, check_whole
from slotbench._base.kernel import as_int64, inner, inner_no_alloc, kernel
from slotbench._base.limits import check_limit
from slotbench._base.progress import progress_step, report_progress
from slotbench._env.base.features import Features
from slotbench._env.recorded.episode import RecordedEpisode
from slotbench._env.recorded.load_features import LoadFeatures
from slotbench._env.recorded.offers import RecordedOffers
from slotbench._env.recorded.ranked_slots import RankedSlots
from slotbench._env.recorded.replay import Replay
from slotbench._env.training.offers import Offers
from slotbench._planning.jobs import listed_slotting
from slotbench._planning.targets import approach_by_gain, approach_by_turnover
from slotbench._simulation.books import FIRST_TRAINING_SEED, is_test_seed
from slotbench._simulation.free_slots import FreeSlots
from slotbench._simulation.rollout import Rollout
from slotbench._simulation.scenario import Instance
from slotbench._simulation.simulator import Outcome, play
from slotbench._simulation.surrogate import TourCostSurrogate
from slotbench._simulation.tour_sample import distinct_orders, shortest_slotting
from slotbench._simulation.tours import Tours
from slotbench._simulation.with_history import WithHindsight, WithHistory
from slotbench._warehouse.capacity import Capacity
from slotbench._warehouse.distance import walk

__all__ = [
    "FIRST_TRAINING_SEED",
    "BoolArray",
    "Capacity",
    "Features",
    "FloatArray",
    "FreeSlots",
    "Instance",
    "IntArray",
    "LoadFeatures",
    "Offers",
    "Outcome",
    "RankedSlots",
    "RecordedEpisode",
    "RecordedOffers",
    "Replay",
    "Rollout",
    "TourCostSurrogate",
    "Tours",
    "WithHindsight",
    "WithHistory",
    "approach_by_gain",
    "approach_by_turnover",
    "as_int64",
    "check_choice",
    "check_limit",
    "check_number",
    "check_whole",
    "distinct_orders",
    "inner",
    "inner_no_alloc",
    "is_test_seed",
    "kernel",
    "listed_slotting",
    "occupants",
    "play",
    "progress_step",
    "random_stream",
    "report_progress",
    "shortest_slotting",
    "walk",
]
