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
from slotbench._files.messages import inform, warn
from slotbench._files.reading import Reading, Texts, as_names
from slotbench._site.site import Site
from slotbench._warehouse.floor import Floor
from slotbench._warehouse.zones import infer_zones, zone_key


def with_combinations(site: Site, reading: Reading, for_ranking: bool) -> Site:
    """Return the site with each attribute on both sides or on neither, and with the combinations.

    A site that is only `for_ranking` policies gives an empty slot without a value that of its aisle.
    """
    _check_matches(site, reading.match)
    site = _paired(site)
    slots, skus, questions = site.slots.copy(), site.skus.copy(), dict(site.questions)
    homes, keys = _homes(site), []
    waives_zones = [name.lower() for name in as_names(reading.zone_column)] == ["none"]
    for key in matched_keys(slots, skus):
        stated, given = _spelt_alike(key, slots.get(key), skus.get(key))
        if stated is not None and given is not None and _are_unrelated(site, key, stated, given):
            questions[site.columns_of(key)], given = (
                _unrelated_question(site, key, stated, given),
                None,
            )
        if stated is None and given is not None and _says_nothing(site, key, given):
            continue
        if not len(homes) and (stated is None or (given is None and _varies(site, key, stated))):
            if not (key == "zone" and waives_zones):
                questions.setdefault(
                    site.columns_of(key), _one_sided_question(site, key, stated is None)
                )
            continue
        given = pd.Series("", skus.index, str) if given is None else given.fillna("")
        stated = _of_occupants(site, given) if stated is None else stated
        if (
            for_ranking
            and key != "hazard"
            and not (key == "zone" and site.geometry.zone_names != ("",))
        ):
            is_known = (stated != "") | stated.index.isin(site.stock.slot)
            stated[:] = infer_zones(
                stated[is_known].to_dict(), site.geometry.aisle, site.geometry.level
            )
        if key == "hazard":
            stated = stated.replace(NO_HAZARD, "")
        only = {*stated[slots.usable]} if key != "hazard" else set()
        default = homes.map(stated).reindex(
            skus.index, fill_value=only.pop() if len(only) == 1 else ""
        )
        given = given.mask(given == "", default)
        slots[key], skus[key] = stated, given.replace(NO_HAZARD, "") if key == "hazard" else given
        keys.append(key)

    dropped = [key for key in matched_keys(slots, skus) if key not in keys]
    slots, skus = (each.drop(columns=dropped, errors="ignore") for each in (slots, skus))
    if keys:
        inform(
            f"A SKU and its location must agree in {', '.join(map(title_of, keys))}. To ignore "
            f"{'one, give its part of' if len(keys) > 1 else 'that, give'} {site.waivers_of(*keys)}."
        )
    slots, skus = (each.assign(combination=combinations(each, keys)) for each in (slots, skus))
    return site.replace(slots=slots, skus=skus, questions=questions)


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
        return {*map(zone_key, column.dropna().unique())} - {"", NO_HAZARD}

    for key in (key for key in matched_keys(site.skus) if key not in site.slots):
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
    stock = site.picked
    return stock.slot.map(site.slots[key]).astype(object) != stock.sku.map(site.skus[key]).astype(
        object
    )


def with_stays(site: Site) -> Site:
    """Keep where it is each SKU whose slot is not usable, or whose combination has no slot left for it.

    Its slot is then not usable, and the SKU counts as belonging there.
    """
    faces, slots, usable = site.picked, site.slots, site.slots.usable.copy()
    wanted, is_misplaced = faces.sku.map(site.skus.combination), misplaced(site)
    while site.matched != ["zone"]:  # a zone that is too small is refused
        may_move = faces.slot.map(usable).astype(bool)
        room = slots.combination[usable & site.is_open].value_counts()
        lacking = wanted[may_move].value_counts().sub(room, fill_value=0)
        astray = wanted[may_move & is_misplaced]
        staying = astray[
            astray.groupby(astray).cumcount(ascending=False) < astray.map(lacking).astype(float)
        ]
        if staying.empty:
            break
        usable[faces.slot[staying.index]] = False
    stays = ~faces.slot.map(usable).astype(bool)
    if len(stuck := faces.sku[stays & is_misplaced]):
        warn(
            f"{len(stuck):,} SKUs stay where they are, since their locations are blocked, or too few have "
            f"what they need: such as {stuck.iloc[0]!r}, which needs {wanted[stuck.index[0]]!r}."
        )
    skus = site.skus.copy()
    skus.loc[faces.sku[stays], "combination"] = slots.combination[faces.slot[stays]].to_numpy()
    return site.replace(slots=slots.assign(usable=usable), skus=skus)
