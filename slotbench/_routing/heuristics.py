"""The classic routing heuristics for parallel aisles. Their kernels are in `heuristic_kernels`."""

from typing import ClassVar

import numpy as np

from slotbench._base.arrays import FloatArray, IntArray
from slotbench._base.errors import InputError
from slotbench._routing import heuristic_kernels
from slotbench._routing.paths import tour_along
from slotbench._routing.router import Router, Tour
from slotbench._warehouse.any_layout import AnyLayout
from slotbench._warehouse.layout import Layout


class _Heuristic(Router):
    """A router that runs the rule `_rule` of `heuristic_kernels`."""

    _rule: ClassVar[int]

    def check(self, layout: AnyLayout) -> None:
        _require_regular(layout)

    def route(self, layout: AnyLayout, slots: IntArray, classes: IntArray) -> Tour:
        _, stops, keys = self._walk(layout, slots, np.array([0, len(slots)]), classes)
        picks = stops[stops[:, 2] >= 0, 2].astype(np.int64)
        return tour_along(
            map(tuple, stops[:, :2].tolist()), (keys[picks] & heuristic_kernels.SLOT_MASK).tolist()
        )

    def lengths(
        self, layout: AnyLayout, slots: IntArray, offsets: IntArray, classes: IntArray
    ) -> FloatArray:
        return self._walk(layout, slots, offsets, classes)[0]

    def _time_model(self, layout: AnyLayout) -> tuple[float, float, float]:
        return 800.0, 30.0, 0.0

    def _walk(
        self, layout: AnyLayout, slots: IntArray, offsets: IntArray, classes: IntArray
    ) -> tuple[FloatArray, FloatArray, IntArray]:
        layout = _require_regular(layout)
        dimensions = layout.block_depth_m, layout.blocks, *layout.entrance_xy, *layout.exit_xy
        sizes = np.diff(offsets)
        metres, keys = np.zeros(len(sizes)), np.empty(sizes.max(initial=0), np.int64)
        stops = heuristic_kernels.walk_all(
            self._rule, dimensions, layout.x, layout.y, slots, offsets, classes, metres, keys
        )
        return metres, stops, keys


class SShape(_Heuristic):
    """Walk through each aisle that has a pick; turn back in an odd last one."""

    _rule = heuristic_kernels.S_SHAPE


class Traversal(_Heuristic):
    """S-shape that never turns inside an aisle, as in Chiang et al."""

    _rule = heuristic_kernels.TRAVERSAL


class HeavyFirst(_Heuristic):
    """One S-shape pass for each weight class, heaviest first."""

    _rule = heuristic_kernels.HEAVY_FIRST


class Return(_Heuristic):
    """Enter and leave each aisle from the entrance's cross aisle."""

    _rule = heuristic_kernels.RETURN


class Combined(_Heuristic):
    """Each aisle once, walked through or left the same way, whichever is best."""

    _rule = heuristic_kernels.COMBINED

    def check(self, layout: AnyLayout) -> None:
        _require_one_block("combined", layout)


class Midpoint(_Heuristic):
    """Circle the picks, reaching into each aisle as far as its middle."""

    _rule = heuristic_kernels.MIDPOINT

    def check(self, layout: AnyLayout) -> None:
        _require_doors_at_one_end("midpoint", layout)


class LargestGap(_Heuristic):
    """Circle the picks, leaving each aisle's largest gap unwalked."""

    _rule = heuristic_kernels.LARGEST_GAP

    def check(self, layout: AnyLayout) -> None:
        _require_doors_at_one_end("largest-gap", layout)


def _require_regular(layout: AnyLayout) -> Layout:
    if not isinstance(layout, Layout):
        raise InputError(
            "This router needs parallel aisles of one length, and the layout is a floor of another "
            "shape. Use shortest, sequence, insertion or optimal."
        )
    return layout


def _require_one_block(name: str, layout: AnyLayout) -> Layout:
    layout = _require_regular(layout)
    if layout.blocks > 1:
        raise InputError(
            f"The {name} router is defined for one block, and this layout has {layout.blocks}. "
            "Use s-shape, return or optimal."
        )
    return layout


def _require_doors_at_one_end(name: str, layout: AnyLayout) -> None:
    layout = _require_one_block(name, layout)
    if layout.entrance[1] != layout.exit[1]:
        raise InputError(
            f"The {name} router needs the entrance and the exit on the same cross aisle. "
            "Use s-shape, combined or optimal."
        )
