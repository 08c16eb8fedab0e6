"""A router. Use it with:

slotbench run --plugin examples/my_router.py -s "tiny[router=nearest]"
"""

import numpy as np

import slotbench


class Nearest(slotbench.Router):
    """Always on to the nearest pick that is left."""

    def route(
        self, layout: slotbench.Layout, slots: np.ndarray, classes: np.ndarray
    ) -> slotbench.Tour:
        visits, metres, walks = [], 0.0, layout.entrance_distance[slots]
        while len(slots):
            nearest = walks.argmin()
            visits.append(int(slots[nearest]))
            metres += walks[nearest]
            slots = np.delete(slots, nearest)
            walks = layout.distance(visits[-1], slots)
        return slotbench.Tour(metres + layout.exit_distance[visits[-1]], tuple(visits))


@slotbench.hookimpl
def slotbench_routers() -> dict[str, type]:
    return {"nearest": Nearest}
