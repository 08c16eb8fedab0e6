"""The routing rules that pickers can follow by eye."""

from typing import ClassVar

import numpy as np

from slotbench._base.arrays import FloatArray, IntArray
from slotbench._base.errors import InputError
from slotbench._routing import walks
from slotbench._routing.paths import tour_along
from slotbench._routing.router import Router, Tour
from slotbench._warehouse.any_layout import AnyLayout
from slotbench._warehouse.layout import Layout


class _Heuristic(Router):
    _style: ClassVar[int]

    def check(self, layout: AnyLayout) -> None:
        _need_aisles(layout)

    def route(self, layout: AnyLayout, slots: IntArray, classes: IntArray) -> Tour:
        _, stops, keys = self._walk(layout, slots, np.array([0, len(slots)]), classes)
        picks = stops[stops[:, 2] >= 0, 2].astype(np.int64)
        return tour_along(
            map(tuple, stops[:, :2].tolist()), (keys[picks] & walks.SLOT_MASK).tolist()
        )

    def lengths(
        self, layout: AnyLayout, slots: IntArray, offsets: IntArray, classes: IntArray
    ) -> FloatArray:
        return self._walk(layout, slots, offsets, classes)[0]

    def _work(self, layout: AnyLayout) -> tuple[float, float, float]:
        return 800.0, 30.0, 0.0

    def _walk(
        self, layout: AnyLayout, slots: IntArray, offsets: IntArray, classes: IntArray
    ) -> tuple[FloatArray, FloatArray, IntArray]:
        layout = _need_aisles(layout)
        floor = layout.block_depth_m, layout.blocks, *layout.entrance_xy, *layout.exit_xy
        most = int(np.diff(offsets).max(initial=0))
        return walks.walk_all(self._style, floor, layout.x, layout.y, slots, offsets, classes, most)


class SShape(_Heuristic):
    """Walk through each aisle that has a pick; turn back in an odd last one."""

    _style = walks.S_SHAPE


class Traversal(_Heuristic):
    """S-shape that never turns inside an aisle, as in Chiang et al."""

    _style = walks.TRAVERSAL


class HeavyFirst(_Heuristic):
    """One S-shape pass for each weight class, heaviest first."""

    _style = walks.HEAVY_FIRST


class Return(_Heuristic):
    """Enter and leave each aisle from the entrance's cross aisle."""

    _style = walks.RETURN


class Combined(_Heuristic):
    """Each aisle once, walked through or left the same way, whichever is best."""

    _style = walks.COMBINED

    def check(self, layout: AnyLayout) -> None:
        _need_one_block("combined", layout)


class Midpoint(_Heuristic):
    """Circle the picks, reaching into each aisle as far as its middle."""

    _style = walks.MIDPOINT

    def check(self, layout: AnyLayout) -> None:
        _need_a_ring("midpoint", layout)


class LargestGap(_Heuristic):
    """Circle the picks, leaving each aisle's largest gap unwalked."""

    _style = walks.LARGEST_GAP

    def check(self, layout: AnyLayout) -> None:
        _need_a_ring("largest-gap", layout)


def _need_aisles(layout: AnyLayout) -> Layout:
    if not isinstance(layout, Layout):
        raise InputError(
            "This router needs parallel aisles of one length, and the layout is a floor of another "
            "shape. Use shortest, sequence, insertion or optimal."
        )
    return layout


def _need_one_block(name: str, layout: AnyLayout) -> Layout:
    layout = _need_aisles(layout)
    if layout.blocks > 1:
        raise InputError(
            f"The {name} router is defined for one block, and this layout has {layout.blocks}. "
            "Use s-shape, return or optimal."
        )
    return layout


def _need_a_ring(name: str, layout: AnyLayout) -> None:
    layout = _need_one_block(name, layout)
    if layout.entrance[1] != layout.exit[1]:
        raise InputError(
            f"The {name} router needs the entrance and the exit on the same cross aisle. "
            "Use s-shape, combined or optimal."
        )
