"""Finding a table's header, and its columns by their usual names."""

import re
import unicodedata
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import islice, product

from slotbench._base.errors import InputError, unknown
from slotbench._files.formats.cells import Sheet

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
    """What a column is for. Its `fallback` names count only where none of its `usual` is there.

    After those come the `loose` patterns in turn, which fit a name or its end, as in Lines/Product.
    """

    title: str
    usual: frozenset[str]
    fallback: frozenset[str] = frozenset()
    flag: str | None = None
    loose: tuple[str, ...] = ()


def _phrase(*words: str) -> str:
    """A pattern for a word of each list, in either order, amid such words as "number" and "of"."""
    filler = (
        f"(?:{_ID} n reference referencia numero numer nro codigo cod codice kod номер код 号 番号 编号 "
        "de del do di du la of){0,3}"
    )
    groups = [f"(?:{each})" for each in words]
    either = (filler + filler.join(order) + filler for order in (groups, groups[::-1]))
    return "|".join(either).replace(" ", "|")


_ORDERS = (
    "order salesorder purchase sale invoice transaction salesdocument auftrags? bestell(?:ung)? "
    "verkaufsbeleg rechnungs? commande facture pedido orden venta compra factura encomenda ordine "
    "ordre bestelling zamowieni[ea] siparis заказа? 订单 注文 vbeln"
)
_PRODUCTS = (
    "item product article material artikel produkt produit producto articulo produto artigo "
    "prodotto articolo produktu urun товара? 商品"
)
_DATES = "date time datum fecha data tarihi? дата 日期 日"

ORDER = Role(
    "order",
    _names(
        "order invoice transaction basket salesorder customerorder receipt auftrag auftrags "
        "bestell commande pedido",
        _ID,
    ),
    _names("shipment delivery picklist pick ticket bill document cart so", _ID) | {"tid"},
    "--order-column",
    (f"(?!(sale|purchase|venta|compra)$)(?:{_phrase(_ORDERS)})",),  # alone, those may be amounts
)
SKU = Role(
    "SKU",
    _names("sku item product article material part artikel produit producto", _ID)
    | {"stockcode", "stockno", "stockid", "lineitemsku"},
    _names("ean upc gtin barcode asin itemname productname itemdescription description"),
    "--sku-column",
    (
        ".*sku|internalreference|matnr|артикул",
        _phrase(_PRODUCTS),
        _phrase(f"{_PRODUCTS} lineitem", "name title nombre nome? naam"),
    ),
)
QUANTITY = Role(
    "quantity",
    _names("quantity qty units pcs pieces", "ordered picked shipped sold")
    | _names("order ordered pick picked shipped item line lineitem", "qty quantity")
    - _names("order ordered pick picked shipped item line lineitem")
    | _names("unitsales menge anzahl quantite cantidad"),
    flag="--quantity-column",
    loose=(
        ".*(quantit|quantidade|qty|menge|anzahl|cantidad|aantal|antal|ilosc|количество|数量).*"
        "|qte|qtde?|qta|stuck|unidades|adet|kwmeng|lfimg|колво",
    ),
)
DATE = Role(
    "date",
    _names(
        "date datetime timestamp datum fecha orderdate orderdatetime ordertimestamp orderedat "
        "invoicedate transactiondate bestelldatum auftragsdatum"
    ),
    _names("createdat created creationdate pickdate shipdate shippeddate deliverydate salesdate"),
    "--date-column",
    (_phrase(_DATES, _ORDERS), "data|дата|日期|dt|ds"),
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
AISLE = Role(
    "aisle", _names("aisle alley gang gasse allee pasillo corredor rua corsia", f"{_ID} label")
)
POSITION = Role(
    "position",
    _names("position pos bay cell cellule", _ID),
    _names("column section posicion posicao posizione", _ID),
)
SIDE = Role("side", _names("side face seite lado cote"))
LEVEL = Role("level", _names("level tier ebene", _ID), _names("shelf nivel niveau livello", _ID))


@dataclass(frozen=True)
class Header:
    """The header row of a sheet."""

    sheet: Sheet
    separator: str
    number: int
    names: list[str]
    made_up: bool = False  # the sheet has no header, and its rows start below row `number`

    @property
    def listing(self) -> str:
        """The names, for a message."""
        return ", ".join(filter(None, self.names[:30]))

    def tiers(self, role: Role) -> Iterator[list[int]]:
        """The columns that could be for `role`, from the surest names to the loosest."""
        names = [plain(name) for name in self.names]
        for known in (role.usual, role.fallback):
            yield [i for i, name in enumerate(names) if name in known]
        for pattern in role.loose:
            yield [i for i, name in enumerate(self.names) if _fits(pattern, name)]

    def matches(self, role: Role) -> list[int]:
        """The likeliest columns for `role`."""
        return next(filter(None, self.tiers(role)), [])

    def has(self, role: Role, given: Sequence[str]) -> bool:
        """Whether there is a column for `role` under a name that is known or given."""
        return any(map(self.named, given)) or any(islice(self.tiers(role), 2))

    def named(self, name: str) -> list[int]:
        exact = [i for i, own in enumerate(self.names) if own == name.strip()]
        return exact or [i for i, own in enumerate(self.names) if own and plain(own) == plain(name)]

    def find(self, role: Role, name: str | None = None) -> int | None:
        """The column called `name`, or else the one for `role`. Never a guess among several."""
        found = self.matches(role) if name is None else self.named(name)
        if not found and name is not None:
            if name.lower() == "none" and role in (QUANTITY, DATE, WEIGHT, ZONE):
                return None
            if name.isdecimal() and 1 <= int(name) <= len(self.names):
                return int(name) - 1
            raise InputError(
                f"{self.sheet.name}: {unknown('column', name, filter(None, self.names))}"
            )
        return self.single(role, found)

    def single(self, role: Role, found: Sequence[int]) -> int | None:
        if len(found) > 1:
            choices = " or ".join(repr(self.names[i]) for i in found)
            distinct = len({self.names[i] for i in found}) > 1
            remedy = f"Choose with {role.flag}" if role.flag else "Rename all but one"
            remedy += "" if distinct or not role.flag else ", by its number from 1"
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


@lru_cache(maxsize=1 << 14)
def _fits(pattern: str, name: str) -> bool:
    end = re.split(r"[/.](?=\w)", name)[-1]
    return len(name) < 80 and any(re.fullmatch(pattern, plain(each)) for each in (name, end))


def find_header(sheet: Sheet, roles: Mapping[Role, Sequence[str]]) -> tuple[Header | None, int]:
    """The first of the rows that name the most `roles`, usually or as given; and how many."""
    best, most = None, (0, 0)
    for separator in sheet.separators:
        try:
            rows = list(islice(sheet.rows(separator), _ROWS_ABOVE))
        except InputError:  # quotes may make no sense under a wrong separator
            if separator == sheet.separators[0]:
                raise
            continue
        for number, cells in rows if separator != " " or len(sheet.separators) == 1 else ():
            header = Header(sheet, separator, number, [cell.strip() for cell in cells])
            sure = [header.has(role, given) for role, given in roles.items()]
            if all(sure):
                return header, len(roles)
            count = sum(s or bool(header.matches(r)) for s, r in zip(sure, roles, strict=True))
            score = count, sum(sure)
            if score > most or (count == most[0] == 1 and best and len(cells) > len(best.names)):
                best, most = header, score
    return best, most[0]
