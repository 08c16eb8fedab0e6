"""Finding a table's header, and its columns by their usual names."""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import islice, product

from slotbench._base.errors import InputError, unknown
from slotbench._files.sheets import Sheet

_ROWS_ABOVE = 40  # how far down a header is looked for


@lru_cache(maxsize=4096)
def plain(name: str) -> str:
    """A header without case, accents, spaces, punctuation or a unit in brackets."""
    bare = re.sub(r"(?<=\S)\s*[(\[].*[)\]]\s*$", "", name.replace("#", "no"))
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKD", bare).casefold())


def _names(stems: str, endings: str = "") -> frozenset[str]:
    return frozenset(map("".join, product(stems.split(), ["", *endings.split()])))


_ID = "id no nr num nbr number code key ref nummer"


@dataclass(frozen=True)
class Role:
    """What a column is for. Its `fallback` names count only where none of its `usual` is there."""

    title: str
    usual: frozenset[str]
    fallback: frozenset[str] = frozenset()
    flag: str | None = None


ORDER = Role(
    "order",
    _names(
        "order invoice transaction basket salesorder customerorder receipt auftrag auftrags "
        "bestell commande pedido",
        _ID,
    ),
    _names("shipment delivery picklist pick ticket bill document cart so", _ID) | {"tid"},
    "--order-column",
)
SKU = Role(
    "SKU",
    _names("sku item product article material part artikel produit producto", _ID)
    | {"stockcode", "stockno", "stockid", "lineitemsku"},
    _names("ean upc gtin barcode asin itemname productname itemdescription description"),
    "--sku-column",
)
QUANTITY = Role(
    "quantity",
    _names("quantity qty units pcs pieces", "ordered picked shipped sold")
    | _names("order ordered pick picked shipped item line lineitem", "qty quantity")
    - _names("order ordered pick picked shipped item line lineitem")
    | _names("unitsales menge anzahl quantite cantidad"),
    flag="--quantity-column",
)
DATE = Role(
    "date",
    _names(
        "date datetime timestamp datum fecha orderdate orderdatetime ordertimestamp orderedat "
        "invoicedate transactiondate bestelldatum auftragsdatum"
    ),
    _names("createdat created creationdate pickdate shipdate shippeddate deliverydate salesdate"),
    "--date-column",
)
WEIGHT = Role(
    "weight",
    _names("weight unitweight grossweight mass gewicht poids peso", "kg g lb lbs") | {"kg"},
    _names("netweight", "kg g lb lbs"),
    "--weight-column",
)
ZONE = Role(
    "zone",
    _names("zone storagezone pickzone pickingzone temperaturezone zona lagerzone", f"{_ID} name"),
    _names("area storagearea storagetype lagerbereich lagertyp", f"{_ID} name"),
    "--zone-column",
)
LOCATION = Role(
    "location", _names("location loc bin binlocation lagerplatz", _ID), _names("slot", _ID)
)
AISLE = Role("aisle", _names("aisle alley gang allee", f"{_ID} label"))
POSITION = Role(
    "position", _names("position pos bay cell cellule", _ID), _names("column section", _ID)
)
SIDE = Role("side", _names("side face seite"))
LEVEL = Role("level", _names("level tier ebene", _ID), _names("shelf", _ID))


@dataclass(frozen=True)
class Header:
    """The header row of a sheet."""

    sheet: Sheet
    separator: str
    number: int
    names: list[str]

    @property
    def listing(self) -> str:
        """The names, for a message."""
        return ", ".join(filter(None, self.names[:30]))

    def matches(self, role: Role) -> list[int]:
        """The columns that could be for `role`."""
        names = [plain(name) for name in self.names]
        usual = [i for i, name in enumerate(names) if name in role.usual]
        return usual or [i for i, name in enumerate(names) if name in role.fallback]

    def named(self, name: str) -> list[int]:
        exact = [i for i, own in enumerate(self.names) if own == name.strip()]
        return exact or [i for i, own in enumerate(self.names) if own and plain(own) == plain(name)]

    def find(self, role: Role, name: str | None = None) -> int | None:
        """The column called `name`, or else the one for `role`. Never a guess among several."""
        found = self.matches(role) if name is None else self.named(name)
        if not found and name is not None:
            if name.lower() == "none" and role in (QUANTITY, DATE, WEIGHT, ZONE):
                return None
            raise InputError(
                f"{self.sheet.name}: {unknown('column', name, filter(None, self.names))}"
            )
        if len(found) > 1:
            choices = " or ".join(repr(self.names[i]) for i in found)
            distinct = len({self.names[i] for i in found}) > 1
            remedy = f"Choose with {role.flag}" if role.flag and distinct else "Rename all but one"
            raise InputError(
                f"{self.sheet.name}, row {self.number}: the {role.title} column could be "
                f"{choices}. {remedy}."
            )
        return found[0] if found else None

    def need(self, role: Role, name: str | None = None) -> int:
        found = self.find(role, name)
        if found is None:
            remedy = f"Name it with {role.flag}" if role.flag else f"Call it {role.title.lower()}"
            raise InputError(
                f"{self.sheet.name}, row {self.number}: no {role.title} column among "
                f"{self.listing}. {remedy}."
            )
        return found


def find_header(sheet: Sheet, roles: Mapping[Role, Sequence[str]]) -> tuple[Header | None, int]:
    """The first of the rows that name the most `roles`, usually or as given; and how many."""
    best, most = None, 0
    for separator in sheet.separators:
        try:
            rows = list(islice(sheet.rows(separator), _ROWS_ABOVE))
        except InputError:  # quotes may make no sense under a wrong separator
            if separator == sheet.separators[0]:
                raise
            continue
        for number, cells in rows if separator != " " or len(sheet.separators) == 1 else ():
            header = Header(sheet, separator, number, [cell.strip() for cell in cells])
            count = sum(
                any(map(header.named, given)) or bool(header.matches(role))
                for role, given in roles.items()
            )
            if count == len(roles):
                return header, count
            if count > most or (count == most == 1 and best and len(cells) > len(best.names)):
                best, most = header, count
    return best, most
