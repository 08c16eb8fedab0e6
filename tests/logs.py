"""Small logs of movements, and scenarios on them."""

import numpy as np
from hypothesis import strategies as st

from slotbench import Catalogue, Layout, MovementBook, Movements, Recorded, Scenario

SMALL_FLOW = "pallet-flow[aisles=2,positions=5,skus=12,history=21,days=14]"
SMALL_FLOW_V0 = SMALL_FLOW.replace("[", "-v0[")


def random_log(rng, sku_zone, sizes, moves):
    """A log that fits zones of these sizes, and has an issue."""
    stock, room, skus, loads = np.zeros(len(sku_zone), int), list(sizes), [], []

    def move(sku, load):
        if possible := stock[sku] + load >= 0 and room[sku_zone[sku]] >= load:
            stock[sku] += load
            room[sku_zone[sku]] -= load
        return possible

    for sku in rng.integers(len(stock), size=rng.integers(sum(sizes) + 1)):
        move(sku, 1)
    opening = stock.copy()
    while len(skus) < moves or -1 not in loads:
        if move(sku := rng.integers(len(stock)), load := rng.choice([1, -1])):
            skus.append(sku)
            loads.append(load)
    return Movements(np.arange(len(skus)), skus, loads, opening)


def slots_of_col(log, layout, sku_zone, opening_slots=None):
    """Return the slot of each move at a site that takes the nearest slot and issues its oldest load."""
    queues, used = [[] for _ in log.opening], []

    def receive(sku):
        taken = {slot for queue in queues for slot in queue}
        own = (s for s in layout.nearest_first if layout.zone[s] == sku_zone[sku])
        queues[sku].append(next(slot for slot in own if slot not in taken))
        return queues[sku][-1]

    for load, sku in enumerate(np.repeat(np.arange(len(queues)), log.opening)):
        receive(sku) if opening_slots is None else queues[sku].append(opening_slots[load])
    for sku, load in zip(log.skus, log.loads, strict=True):
        used.append(receive(sku) if load > 0 else queues[sku].pop(0))
    return np.array(used)


@st.composite
def recorded_scenarios(draw):
    """Scenarios with odd doors, zones, blocked slots, routers and openings, and more SKUs than slots."""
    rng = np.random.default_rng(draw(st.integers(0, 10_000)))
    layout = Layout(
        3, 2, levels=2, level_m=(0, 3), exit=draw(st.sampled_from([None, (3, "back")]))
    ).replace(blocked=draw(st.sampled_from([(), (0, 13)])))
    n_skus, zones = draw(st.sampled_from([1, 4, 30])), None
    sku_zone = np.zeros(n_skus, int)
    if draw(st.booleans()):
        layout = layout.with_zones(["cold"] * 8 + ["dry"] * 16)
        sku_zone = rng.integers(2, size=n_skus)
        zones = [layout.zone_names[zone] for zone in sku_zone]
    sizes = np.bincount(layout.zone)[: len(layout.zone_names)]
    log = random_log(rng, sku_zone, sizes, draw(st.integers(1, 150)))
    first_test = draw(st.integers(0, int(np.flatnonzero(log.loads < 0)[-1])))
    book = MovementBook(Catalogue([f"s{i}" for i in range(n_skus)], zones=zones), log, first_test)
    return Scenario(
        "log",
        layout,
        book,
        Recorded(draw(st.sampled_from([None, 1 / 3600]))),  # the moves are a second apart
        putaway_router=draw(st.sampled_from([None, "traversal"])),
        opening=draw(st.sampled_from(["empty", "random", "stale", "inherited"])),
    )
