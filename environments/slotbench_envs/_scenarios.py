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

    Warehouse: three aisles of two positions. Orders: fixed. Stock: unit-load, opening empty.
    Routing: s-shape, with trucks of two loads.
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

    Warehouse: `size` double racks of `size` positions. Orders: ARtool-like. Stock: unit-load,
    opening empty. Routing: insertion.
    """
    layout = Layout(aisles=check_whole("size", size, 1) + 1, positions=size, outer_faces=False)
    source = ArtoolOrders(skus, history, orders, items, patterns, pattern_size)
    return Scenario("artool", layout, source, UnitLoad(fill), router="insertion")


def artool_large(patterns: int = 10, history: int = 1000, orders: int = 1000) -> Scenario:
    """Pang and Chan's largest warehouse: 7,200 slots and 150 SKUs.

    It is `artool[size=60,skus=150,items=20]`.
    """
    return artool(60, 150, 20, patterns, history=history, orders=orders)


def grocery(skus: int = 787, history: int = 312_665, orders: int = 25_448) -> Scenario:
    """The grocery picking area of Chiang et al., slotted from empty.

    Warehouse: 800 slots in 21 aisles, or as many aisles as `skus` need. Orders: grocery-like. Stock:
    pick-face, about 40 arrivals a night. Routing: traversal.
    """
    return _grocery(GroceryOrders(skus, history, orders), "empty")


def grocery_live(skus: int = 787, history: int = 312_665, orders: int = 25_448) -> Scenario:
    """The same, filled at random: only the nightly arrivals are slotted."""
    return _grocery(GroceryOrders(skus, history, orders), "random")


def grocery_drift(
    skus: int = 787,
    history: int = 50_000,
    orders: int = 100_000,
    drift: float = 0.04,
    new: float = 0.05,
) -> Scenario:
    """The same, as demand shifts and new SKUs appear, from a stale plan.

    Every 5,000 orders, `drift` of the SKUs trade popularity and as many change family; `new` of
    them are launched during the test orders.
    """
    return _grocery(GroceryOrders(skus, history, orders, drift=drift, new=new), "stale")


def grocery_batch(skus: int = 787, history: int = 50_000, orders: int = 12_000) -> Scenario:
    """The grocery area, slotted from empty, with eight orders on each trolley."""
    return grocery(skus, history, orders).replace(batch=8)


def _grocery(source: GroceryOrders, opening: str) -> Scenario:
    aisles = source.skus // 40 + 2
    layout = _GROCERY_LAYOUT.replace(aisles=aisles, exit=(aisles, "front"))
    return Scenario("grocery", layout, source, PickFace(_GROCERY_DAY), "traversal", opening=opening)


def pallet(skus: int = 2638, history: int = 624, orders: int = 390) -> Scenario:
    """Li's (2017) pallet building: long orders, picked heaviest first.

    Warehouse: 52 aisles of 52 one-sided positions, 40 feet apart. Orders: 150 to 250 lines. Stock:
    pick-face, opening empty, restocked every 39 orders. Routing: heavy-first.
    """
    pitch = 12.192
    layout = Layout(52, 52, sides=1, aisle_pitch=pitch, position_pitch=pitch, end_gap=pitch / 2)
    return Scenario(
        "pallet", layout, PalletOrders(skus, history, orders), PickFace(39), "heavy-first"
    )


def site(skus: int = 660, history: int = 30_000, orders: int = 10_000) -> Scenario:
    """A floor as real ones are: L-shaped, with uneven aisles running both ways.

    Warehouse: 712 slots on four levels, in three zones. Orders: grocery-like. Stock: pick-face,
    opening empty, restocked every 500 orders. Routing: shortest.
    """
    source = SiteOrders(GroceryOrders(skus, history, orders))
    return Scenario("site", site_floor(), source, PickFace(500))
