"""The built-in scenarios. A change that alters one's numbers makes a new version of it."""

from slotbench import Catalogue, Layout, OrderBook, Orders, PickFace, Scenario, UnitLoad
from slotbench.kit import check_whole
from slotbench_envs._artool import ArtoolOrders
from slotbench_envs._grocery import GroceryOrders
from slotbench_envs._pallet import PalletOrders
from slotbench_envs._site import SiteOrders, site_floor

_GROCERY_LAYOUT = Layout(
    aisles=21, positions=20, outer_faces=False, position_pitch=1.6, end_gap=0.8, exit=(21, "front")
)
_GROCERY_DAY = 821  # orders: 25,448 over the 31 days of December


def tiny() -> Scenario:
    """Twelve slots and five orders, small enough to check by hand.

    The layout has three aisles of two positions, and the orders are fixed. Stock is unit-load and
    opens empty. The router is `s-shape`, and a truck takes two loads.
    """
    a, b, c = range(3)
    history = Orders.from_baskets([[a, b], [a, c], [a, b], [a]], n_skus=3)
    future = Orders.from_baskets([[a, b], [a, c], [b, c], [a, a, b], [a]], n_skus=3)
    orders = OrderBook(Catalogue(("A", "B", "C")), history, future)
    return Scenario("tiny", Layout(aisles=3, positions=2), orders, UnitLoad(0.5), truck_capacity=2)


def artool(
    size: int = 30,
    skus: int = 30,
    items: float = 15,
    patterns: int = 10,
    pattern_size: float = 5,
    fill: float = 0.9,
    history: int = 1000,
    orders: int = 1000,
) -> Scenario:
    """The spare-parts warehouse of Pang and Chan (2017).

    The orders are ARtool-like. Stock is unit-load and opens empty. The router is `insertion`.

    Parameters
    ----------
    size : int, default 30
        The number of double racks, and of positions along each.
    skus : int, default 30
        The number of SKUs.
    items : float, default 15
        The mean number of units in an order.
    patterns, pattern_size : int and float, default 10 and 5
        The number of patterns that orders are built from, and their mean size.
    fill : float, default 0.9
        The share of the slots that one lot of every SKU takes up.
    history, orders : int, default 1,000
        The numbers of history orders and of test orders.
    """
    layout = Layout(aisles=check_whole("size", size, 1) + 1, positions=size, outer_faces=False)
    source = ArtoolOrders(skus, history, orders, items, patterns, pattern_size)
    return Scenario("artool", layout, source, UnitLoad(fill), router="insertion")


def artool_large(patterns: int = 10, history: int = 1000, orders: int = 1000) -> Scenario:
    """Pang and Chan's largest warehouse: 7,200 slots and 150 SKUs.

    It is `artool[size=60,skus=150,items=20]`, and its parameters are those of `artool`.
    """
    return artool(60, 150, 20, patterns, history=history, orders=orders)


def grocery(skus: int = 787, history: int = 312_665, orders: int = 25_448) -> Scenario:
    """The grocery picking area of Chiang et al., slotted from empty.

    The layout has 800 slots in 21 aisles, or as many aisles as the SKUs need. The orders are
    grocery-like. Stock is pick-face, with about 40 arrivals a night. The router is `traversal`.

    Parameters
    ----------
    skus : int, default 787
        The number of SKUs.
    history, orders : int, default 312,665 and 25,448
        The numbers of history orders and of test orders.
    """
    return _grocery(GroceryOrders(skus, history, orders), "empty")


def grocery_live(skus: int = 787, history: int = 312_665, orders: int = 25_448) -> Scenario:
    """The grocery area, filled at random: only the nightly arrivals are slotted.

    Its parameters are those of `grocery`.
    """
    return _grocery(GroceryOrders(skus, history, orders), "random")


def grocery_drift(
    skus: int = 787,
    history: int = 50_000,
    orders: int = 100_000,
    drift: float = 0.04,
    new: float = 0.05,
) -> Scenario:
    """The grocery area with shifting demand and new SKUs, from a stale plan.

    Parameters
    ----------
    skus : int, default 787
        The number of SKUs.
    history, orders : int, default 50,000 and 100,000
        The numbers of history orders and of test orders.
    drift : float, default 0.04
        The share of the SKUs that exchange popularity every 5,000 orders. As many change family.
    new : float, default 0.05
        The share of the SKUs that are launched during the test orders, up to 0.5.
    """
    return _grocery(GroceryOrders(skus, history, orders, drift=drift, new=new), "stale")


def grocery_batch(skus: int = 787, history: int = 50_000, orders: int = 12_000) -> Scenario:
    """The grocery area, slotted from empty, with eight orders on each trolley.

    Its parameters are those of `grocery`, with fewer orders by default.
    """
    return grocery(skus, history, orders).replace(batch=8)


def _grocery(source: GroceryOrders, opening: str) -> Scenario:
    aisles = source.skus // 40 + 2
    layout = _GROCERY_LAYOUT.replace(aisles=aisles, exit=(aisles, "front"))
    return Scenario("grocery", layout, source, PickFace(_GROCERY_DAY), "traversal", opening=opening)


def pallet(skus: int = 2638, history: int = 624, orders: int = 390) -> Scenario:
    """Li's (2017) pallet building: long orders, picked heaviest first.

    The layout has 52 aisles of 52 one-sided positions, 40 feet apart. An order has 150 to 250
    lines. Stock is pick-face, opens empty and is restocked every 39 orders. The router is
    `heavy-first`.

    Parameters
    ----------
    skus : int, default 2638
        The number of SKUs, from 251 to the 2,704 that fit.
    history, orders : int, default 624 and 390
        The numbers of history orders and of test orders.
    """
    pitch = 12.192
    layout = Layout(52, 52, sides=1, aisle_pitch=pitch, position_pitch=pitch, end_gap=pitch / 2)
    return Scenario(
        "pallet", layout, PalletOrders(skus, history, orders), PickFace(39), "heavy-first"
    )


def site(skus: int = 660, history: int = 30_000, orders: int = 10_000) -> Scenario:
    """An irregular floor: L-shaped, with uneven aisles running both ways.

    The floor has 712 slots on four levels, in three zones. The orders are grocery-like. Stock is
    pick-face, opens empty and is restocked every 500 orders. The router is `shortest`.

    Parameters
    ----------
    skus : int, default 660
        The number of SKUs, up to 712.
    history, orders : int, default 30,000 and 10,000
        The numbers of history orders and of test orders.
    """
    source = SiteOrders(GroceryOrders(skus, history, orders))
    return Scenario("site", site_floor(), source, PickFace(500))
