"""The slots that a site itself used, from the locations in its log."""

from collections.abc import Iterator
from itertools import cycle

import numpy as np
import pandas as pd

from slotbench._base.arrays import EMPTY, IntArray
from slotbench._base.errors import InputError
from slotbench._files.columns.rows import Rows
from slotbench._files.formats.table import combined
from slotbench._files.locations.label_placing import places_by_labels, slots_of, with_fields
from slotbench._files.locations.pick_locations import without_labels
from slotbench._files.locations.placing import names_in
from slotbench._files.messages import warn
from slotbench._files.movements.movement_log import MovementLog
from slotbench._files.reading import Reading
from slotbench._warehouse.any_layout import AnyLayout
from slotbench._warehouse.layout import Layout

_NOT_IN_LAYOUT = "The layout has no such location. Add it, or leave such rows out with --where."


def site_slots(
    log: MovementLog, layout: AnyLayout, first_test: int, options: Reading
) -> IntArray | None:
    """Return the slot of each load moved, or EMPTY; or None if none has one. Warn if the test lacks any."""
    if not (places := log.places()):
        return None
    keys = pd.Series(combined([*places.values()]))
    firsts = keys.iloc[np.argsort(log.rows, kind="stable")].drop_duplicates().index.to_numpy()
    columns = {role: column.take(firsts).compact() for role, column in places.items()}
    rows = Rows.of(log.file.table.take(log.rows[firsts]), columns)
    found, which = _slots(rows, layout, options), pd.Index(keys[firsts]).get_indexer(keys)
    slots = np.array([EMPTY if isinstance(each, str) else each for each in found])[which]
    if not len(lost := first_test + np.flatnonzero(slots[first_test:] == EMPTY)):
        return slots
    code, why = rows["location"][which[lost[0]]], found[which[lost[0]]]
    warn(
        f"{len(lost):,} of the test's {len(which) - first_test:,} loads have no slot in the layout, so "
        f"what the site itself drove is not shown. The first is in {log.place(lost[0])}, "
        + (f"at {code!r}. {why}" if code else "where the location is blank.")
    )
    return None if (slots == EMPTY).all() else slots


def _slots(rows: Rows, layout: AnyLayout, options: Reading) -> pd.Series:
    """Return the slot of each row's location, by its name or else its labels; or why it has none."""
    codes, pattern = rows["location"], options.location_pattern
    names = names_in(layout, codes)
    slot_of = {code: layout.slots_at(name)[0] for code, name in names.items() if name}
    found = pd.Series([slot_of.get(code) for code in codes], dtype=object)
    has_labels = "aisle" in rows or pattern or options.numbering or not layout.names
    if isinstance(layout, Layout) and has_labels and None in names.values():
        lost = without_labels(rows.assign(name=codes, code=codes), pattern)
        others = pd.Series([lost.get(code) if code else "" for code in codes], dtype=object)
        try:
            if (is_labelled := others.isna().to_numpy()).any():
                others[is_labelled] = [*_by_labels(rows.take(is_labelled), layout, options)]
        except InputError as error:
            others[is_labelled] = str(error)
        found = found.mask(found.isna(), others)
    return found.mask(found.isna(), _NOT_IN_LAYOUT)


def _by_labels(rows: Rows, layout: Layout, options: Reading) -> Iterator[int | str]:
    """Yield each row's slot, or why it has none. The codes at one place take its slots in turn."""
    rows = with_fields(rows, options.location_pattern) if options.location_pattern else rows
    places = [*filter(None, places_by_labels(rows, layout, options, misfits=len(rows) // 2)[1])]
    if layout.visit_m.any() and layout.levels > 1 and not all(place.level for place in places):
        raise InputError(
            "The layout's levels cost metres, and not every location has a level within it. Add a "
            "level column, or give --location-pattern."
        )
    turns: dict[object, Iterator[int]] = {}
    for place in places:
        try:
            yield next(turns.setdefault(place[1:], cycle(slots_of(layout, place))))
        except InputError as error:
            yield f"It is {error}"
