"""Settling the zone, the storage type and each other matched attribute, for every slot and SKU.

A slot has what its location's rows say. Only if no table of locations has the attribute does it take
that of the SKU in it. A SKU has what its own rows say, or else that of the slot where it stands. Each
combination of values is then a zone to the policies.
"""

import pandas as pd

from slotbench._base.arrays import EMPTY
from slotbench._base.errors import InputError
from slotbench._files.attributes import (
    NAMED,
    NO_HAZARD,
    SOME_HAZARD,
    combinations,
    matched_keys,
    matches_of,
    title_of,
)
from slotbench._files.messages import inform
from slotbench._files.reading import Reading, Texts
from slotbench._site.site import Site
from slotbench._warehouse.floor import Floor
from slotbench._warehouse.zones import infer_zones, zone_key

_PAIRED = "zone", "storage_type", "temperature"  # each may go by another's name in the other table


def with_combinations(site: Site, reading: Reading, for_ranking: bool) -> Site:
    """Return the site with each attribute on both sides or on neither, and with the combinations.

    A site that is only `for_ranking` policies gives an empty slot without a value that of its aisle.
    """
    _check_matches(site, reading.match)
    site = _paired(site)
    homes = _homes(site)
    for key in matched_keys(site.slots, site.skus):
        site = _settled(site, key, homes, for_ranking)
    if reading.ignores_zones and not len(homes):
        questions = {k: text for k, text in site.questions.items() if k != site.columns_of("zone")}
        site = site.replace(questions=questions)
    if keys := site.matched:
        which = "one, give those of these flags that name it:" if len(keys) > 1 else "that, give"
        inform(
            f"A SKU and its location must agree in {', '.join(map(title_of, keys))}. To ignore "
            f"{which} {site.waivers_of(*keys)}."
        )
    slots, skus = (
        each.assign(combination=combinations(each, keys)) for each in (site.slots, site.skus)
    )
    return site.replace(slots=slots, skus=skus)


def _settled(site: Site, key: str, homes: pd.Series, for_ranking: bool) -> Site:
    """Give an attribute to every slot and every SKU; or else to none, with a question if it matters."""
    stated, given = _spelt_alike(key, site.slots.get(key), site.skus.get(key))
    slots, skus = (each.drop(columns=key, errors="ignore") for each in (site.slots, site.skus))
    without = site.replace(slots=slots, skus=skus)
    if stated is None and (given is None or _says_nothing(site, key, given)):
        return without
    if not len(homes) and (stated is None or (given is None and _varies(site, key, stated))):
        return without.asking(site.columns_of(key), _one_sided_question(site, key, stated is None))
    if stated is not None and given is not None and _are_unrelated(site, key, stated, given):
        question = _unrelated_question(site, key, stated, given)
        site = _settled(site.replace(skus=skus), key, homes, for_ranking)
        return site.asking(site.columns_of(key), question)

    given = pd.Series("", skus.index, str) if given is None else given.fillna("")
    stated = _of_occupants(site, given) if stated is None else stated
    if key == "hazard":  # without a value, a location takes no hazard and a new SKU has none
        stated = stated.replace(NO_HAZARD, "")
        given = given.mask(given == "", homes.map(stated)).fillna("").replace(NO_HAZARD, "")
    else:
        stated = _by_aisle(site, key, stated) if for_ranking else stated
        values = stated[slots.usable].unique()
        given = given.mask(given == "", homes.map(stated)).fillna(
            values[0] if len(values) == 1 else ""
        )
    return site.replace(slots=slots.assign(**{key: stated}), skus=skus.assign(**{key: given}))


def _by_aisle(site: Site, key: str, stated: pd.Series) -> pd.Series:
    """Give each empty slot without a value that of its aisle. A layout's own zones stay as they are."""
    layout = site.geometry
    if key == "zone" and layout.zone_names != ("",):
        return stated
    known = stated[(stated != "") | stated.index.isin(site.stock.slot)]
    return pd.Series(infer_zones(known.to_dict(), layout.aisle, layout.level), dtype=str)


def _homes(site: Site) -> pd.Series:
    """Return by SKU the slot where it stands: one of the kind in which most of its loads are."""
    stock = site.homes
    kinds = stock.slot.map(combinations(site.slots, matched_keys(site.slots)))
    counts = stock.groupby([stock.sku, kinds]).slot.transform("size")
    return stock.loc[counts.sort_values(kind="stable").index].groupby("sku").slot.last()


def _of_occupants(site: Site, given: pd.Series) -> pd.Series:
    """Return each slot's value from the SKU in it, or else from the first in its location."""
    stock = site.stock[site.stock.slot != EMPTY]
    values = stock.sku.map(given)
    of_location = site.slots.location.map(values[values != ""].groupby(stock.location).first())
    if not isinstance(site.geometry, Floor):  # a floor has one zone for all the slots of a location
        of_location = values.set_axis(stock.slot).combine_first(of_location)
    return of_location.astype(object).fillna("").astype(str)


def _spelt_alike(key: str, *sides: pd.Series | None) -> list[pd.Series | None]:
    """Give values that differ only in case and spacing one spelling. A side without any is None.

    If one side only says whether there is a hazard, the classes of the other count as one.
    """
    sets = [[] if side is None else [*filter(None, side.dropna().unique())] for side in sides]
    first: dict[str, str] = {}
    spelt = {"": ""} | {
        text: first.setdefault(zone_key(text), text) for own in sets for text in own
    }
    if key == "hazard" and any({*own} - {NO_HAZARD} == {SOME_HAZARD} for own in sets):
        spelt |= {text: SOME_HAZARD for text in spelt if text not in ("", NO_HAZARD)}
    return [
        side.map(spelt) if side is not None and own else None
        for side, own in zip(sides, sets, strict=True)
    ]


def _are_unrelated(site: Site, key: str, stated: pd.Series, given: pd.Series) -> bool:
    """Return whether the SKUs in stock have values, and no location has any of them."""
    wanted = given.reindex(site.picked.sku.unique()) if site.current else given
    known, wanted = ({*each.dropna()} - {"", NO_HAZARD} for each in (stated, wanted))
    is_of_arrivals = key in site.arrivals
    return bool(known and wanted) and known.isdisjoint(wanted) and not is_of_arrivals


def _says_nothing(site: Site, key: str, given: pd.Series) -> bool:
    """Return whether all SKUs are alike in an attribute that the locations lack."""
    if key == "hazard":
        return {*given.dropna()} <= {"", NO_HAZARD}
    here = (
        given.reindex([*site.stock.sku, *site.arrivals.get("sku", ())]) if site.current else given
    )
    return bool(here.nunique(dropna=key.startswith(NAMED)) <= 1)


def _varies(site: Site, key: str, stated: pd.Series) -> bool:
    return key != "hazard" and stated[site.slots.usable].nunique() > 1


def _unrelated_question(site: Site, key: str, stated: pd.Series, given: pd.Series) -> str:
    of_slots, of_skus = (next(filter(None, each.dropna())) for each in (stated, given))
    return (
        f"{site.columns_of(key)}: no location has the {title_of(key)} of any SKU. They have such as "
        f"{of_slots!r}, and the SKUs such as {of_skus!r}. Write them alike; or to keep each SKU to that "
        f"of its location today, give {site.origins[key][-1].waiver}."
    )


def _one_sided_question(site: Site, key: str, only_skus: bool) -> str:
    lacking = "no location has one. Give the layout that column"
    if not only_skus:
        lacking = "no SKU has one. Give --skus with that column, or today's stock"
    return (
        f"The {title_of(key)} of {site.columns_of(key)} cannot be applied, since {lacking}; or ignore it "
        f"with {site.waivers_of(key)}."
    )


def _check_matches(site: Site, match: Texts) -> None:
    """Refuse a --match whose columns no table has."""
    for key, (of_location, of_sku) in matches_of(match).items():
        found = key in site.slots, key in site.skus
        if not (any(found) if of_location == of_sku else all(found)):
            column, tables = of_location, "the slotting, the table of locations"
            tables += " or --skus" if of_location == of_sku else ""
            if found[0]:
                column, tables = of_sku, "--skus or the slotting"
            raise InputError(
                f"--match: no column {column!r} has any values in {tables}. Correct the name; if the "
                "tables have different ones, write LOCATION_COLUMN=SKU_COLUMN."
            )


def _paired(site: Site) -> Site:
    """Pair an attribute that only the SKUs have with one that only the slots have, by their values.

    So a SKU's storage type meets a layout's zones that are named after storage types.
    """

    def values(column: pd.Series) -> set[str]:
        return {*map(zone_key, column.dropna().unique())} - {""}

    for key in (key for key in _PAIRED if key in site.skus and key not in site.slots):
        wanted, free = values(site.skus[key]), [k for k in site.matched if k not in site.skus]
        for other in [k for k in free if 2 * len(wanted & values(site.slots[k])) > len(wanted)][:1]:
            inform(
                f"{site.columns_of(key)} is matched with the {title_of(other)} of the locations."
            )
            origins = {**site.origins, other: site.origins[other] + site.origins[key]}
            site = site.replace(skus=site.skus.rename(columns={key: other}), origins=origins)
    return site


def misplaced(site: Site, key: str = "combination") -> pd.Series:
    """Return whether each row of the picked stock stands in a slot that differs from its SKU."""
    of_slots, of_skus = site.slots[key][site.picked.slot], site.skus[key][site.picked.sku]
    return pd.Series(of_slots.to_numpy() != of_skus.to_numpy(), site.picked.index, bool)
