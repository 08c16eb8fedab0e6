"""Which column of a slotting counts along the aisle, where it has both bays and places in them."""

from slotbench._files import columns
from slotbench._files.orders.shape import Sample

_ID = "(id|no|nr|number|code)?$"
_BAY = f"^(bay|feld|regal|modulo|travee|rack|module|section|column|stack|upright){_ID}"
_WITHIN = f"^(position|pos|cell|slot|bin|fach){_ID}"


def bay_and_place(sample: Sample) -> tuple[int | None, int | None]:
    """The column that counts along the aisle; and one that counts afresh in each bay, if any."""
    header = sample.header
    aisle = header.find(columns.AISLE)
    if aisle is None:
        return header.find(columns.POSITION), None
    areas = [i for i in sample.called("^(section|modul)") if i < aisle]  # which hold aisles
    bays = [i for i in sample.called(_BAY) if i not in areas and sample.filled(i)]
    places = [i for i in sample.called(_WITHIN) if sample.filled(i)]

    def distinct(*indices: int) -> int:
        return len(set(zip(*(sample.columns[i] for i in indices), strict=True)))

    if len(bays) == 1 and places:
        (bay,), place = bays, places[0]
        an_aisle = distinct(aisle, bay) / distinct(aisle)
        may_be_sides = an_aisle <= 2 < distinct(place) and bay not in sample.called("^bay")
        if distinct(aisle, place) < 0.75 * distinct(aisle, bay, place) and not may_be_sides:
            return bay, place
        if place in header.matches(columns.POSITION):
            return place, None
    if len(bays) == 1 and not any(map(header.matches, (columns.POSITION, columns.LOCATION))):
        return bays[0], None
    return header.find(columns.POSITION), None
