"""The old names of `distance`."""  # TEMPORARY

from slotbench._warehouse.distance import DistanceData, walk, walk_to_each

Ways = DistanceData

__all__ = ["Ways", "walk", "walk_to_each"]
