"""What the order generators share."""

from dataclasses import dataclass

from slotbench import Catalogue
from slotbench.kit import FloatArray, check_limit, check_whole


@dataclass(frozen=True)
class Generator:
    """The size of what is drawn for each seed."""

    skus: int
    history: int  # orders
    orders: int  # test orders

    def check_size(self, lines_an_order: float) -> None:
        for name in ("skus", "history", "orders"):
            check_whole(name, getattr(self, name), 1)
        check_limit("SKUs", self.skus, "Ask for fewer.")
        lines = (self.history + self.orders) * lines_an_order
        check_limit("order lines", lines, "Ask for fewer orders.")

    def catalogue(self, weights: FloatArray | None = None) -> Catalogue:
        digits = len(str(self.skus))
        return Catalogue(tuple(f"S{sku + 1:0{digits}}" for sku in range(self.skus)), weights)
