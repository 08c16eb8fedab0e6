"""Bringing a site's tables to common units, and working volumes out from sizes."""

from slotbench._files.attributes import SIZES, Attributes, Origin, dimension_of
from slotbench._files.formats.units import UNITS, unit_ratio


def in_common_units(tables: list[Attributes]) -> tuple[list[Attributes], dict[str, str]]:
    """Convert each kind of measure to the first unit stated for it, which those without one have too.

    Also return the questions about sizes whose unit matters and is not stated.
    """
    columns = [(key, origin) for each in tables for key, origin in each.origins.items()]
    stated = [(dimension_of(key), origin.unit) for key, origin in columns if origin.unit]
    units = dict.fromkeys(UNITS, "") | {str(kind): unit for kind, unit in reversed(stated)}
    has_volumes = any(dimension_of(key) == "volume" for key, _ in columns)
    if units["length"] and not has_volumes:
        units["volume"] = "l"
    converted = [_with_volumes(_converted(each, units), units) for each in tables]
    pairs = zip(tables, converted, strict=True)
    is_derived = [new.origins.keys() != old.origins.keys() for old, new in pairs]
    return converted, _questions(columns, has_volumes and any(is_derived))


def _questions(columns: list[tuple[str, Origin]], mixes_volumes: bool) -> dict[str, str]:
    """Ask for the missing units if only some sizes have one, or if sizes meet a stated volume."""
    kinds = ("length", "volume") if mixes_volumes else ("length",)
    compared = [(key, origin) for key, origin in columns if dimension_of(key) in kinds]
    unclear = [str(origin) for _, origin in compared if not origin.unit]
    waivers = [origin.waiver for key, origin in compared if key.startswith("max_")]
    if not (unclear and waivers) or (len(unclear) == len(compared) and not mixes_volumes):
        return {}
    question = (
        f"Sizes and volumes must be compared, and no unit is stated for {', '.join(unclear)}. "
        "Put the unit in each header, as in Height (cm); or to ignore those limits, give "
        f"{' '.join(dict.fromkeys(waivers))}."
    )
    return {unclear[0]: question}


def _converted(attributes: Attributes, units: dict[str, str]) -> Attributes:
    table, origins = attributes.table.copy(), dict(attributes.origins)
    for key, origin in attributes.origins.items():
        if (kind := dimension_of(key)) and origin.unit:
            table[key] *= unit_ratio(kind, origin.unit, units[kind])
            origins[key] = origin._replace(unit=units[kind])
    return attributes._replace(table=table, origins=origins)


def _with_volumes(attributes: Attributes, units: dict[str, str]) -> Attributes:
    """Give a volume to each location and unit that has three sizes and none. Call the longer side length."""
    table, origins = attributes.table, dict(attributes.origins)
    scale, has_units = 1.0, units["length"] and units["volume"]
    if has_units:
        scale = UNITS["length"][units["length"]][1] ** 3 / UNITS["volume"][units["volume"]][1]
    for prefix in ("max_", ""):
        length, width, height = sizes = [prefix + size for size in SIZES]
        if length in origins and width in origins:
            sides = table[[length, width]]
            table = table.assign(
                **{length: sides.max(axis=1, skipna=False), width: sides.min(axis=1)}
            )
        key = prefix + "volume"
        if {*sizes} <= origins.keys() and (has_units or key not in origins):
            volumes = table[length] * table[width] * table[height] * scale
            given = table.get(key, volumes)
            table = table.assign(**{key: given.where(given > 0, volumes)})
            header = " x ".join(origins[size].header for size in sizes)
            origins.setdefault(key, origins[height]._replace(header=header, unit=units["volume"]))
    return attributes._replace(table=table, origins=origins)
