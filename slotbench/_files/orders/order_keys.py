"""The `[orders]` table of a scenario file: a file, and the keywords of `read_orders`."""

from slotbench._files.formats.toml_file import Model


class OrderKeys(Model):
    file: str
    holdout: float = 0.2
    order_column: str | int | list[str | int] | None = None
    sku_column: str | int | list[str | int] | None = None
    quantity_column: str | int | None = None
    date_column: str | int | None = None
    where: str | list[str] | None = None
    date_order: str | None = None
    decimal: str | None = None
    shape: str | None = None
    separator: str | None = None
    encoding: str | None = None
    sheet: str | None = None
    skus: str | None = None
    weight_column: str | None = None
    zone_column: str | None = None
