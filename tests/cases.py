"""Small scenarios and helpers that several tests use."""

import numpy as np

import slotbench
from slotbench import Catalogue, OrderBook, Orders, PickFace, Scenario
from slotbench._simulation.simulator import play

SMALL_ARTOOL = "artool[size=6,skus=10,items=4,history=100,orders=40]"
SMALL_GROCERY = "grocery[skus=70,history=800,orders=2000]"


def static(layout, baskets, n_skus, router="s-shape", weights=None, future=None, **more):
    """A scenario that is slotted once; without `future` it is tested on its own history."""
    history = Orders.from_baskets(baskets, n_skus=n_skus)
    later = history if future is None else Orders.from_baskets(future, n_skus=n_skus)
    book = OrderBook(Catalogue(tuple(map(str, range(n_skus))), weights), history, later)
    return Scenario("static", layout, book, PickFace(restock=0), router, **more)


def homes(scenario, policy, seed=0):
    """Return each SKU's slot after the policy has filled an empty warehouse."""
    instance = scenario.instance(seed)
    slots = play(instance, slotbench.load_policy(policy)).slots
    return slots[np.argsort(instance.schedule.opening)]
