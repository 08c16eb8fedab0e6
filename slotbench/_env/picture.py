"""Drawing the warehouse without a display: as pixels, and as text. The front is at the bottom."""

import colorsys
from itertools import pairwise
from string import ascii_letters, digits

import numpy as np
from numpy.typing import NDArray

from slotbench._base.arrays import EMPTY, IntArray
from slotbench._routing.router import Tour
from slotbench._simulation.state import State
from slotbench._warehouse.layout import Layout

_FLOOR, _FREE, _INK = (255, 255, 255), (228, 230, 234), (20, 20, 20)
_ENTRANCE, _EXIT = (0, 150, 70), (200, 40, 40)
_SYMBOLS = ascii_letters.swapcase() + digits
_PIXELS = 720  # along the longer side, or more where slots would vanish


def _faces(layout: Layout, occupant: IntArray) -> IntArray:
    """For each slot, what its face shows: one of the SKUs at any of its levels."""
    return np.repeat(occupant.reshape(-1, layout.levels).max(axis=1), layout.levels)


def as_pixels(state: State, tour: Tour) -> NDArray[np.uint8]:
    """Slots coloured by SKU, the last pick tour in black, the entrance green and the exit red."""
    layout, margin = state.layout, state.layout.aisle_pitch * 0.75
    extent = np.array([layout.depth_m, layout.width_m]) + 2 * margin
    scale = max(_PIXELS / extent.max(), min(8 / layout.aisle_pitch, 4 * _PIXELS / extent.max()))
    image = np.full((*np.ceil(extent * scale).astype(int), 3), _FLOOR, np.uint8)

    def box(x: float, y: float, width: float, height: float, colour: tuple[int, ...]) -> None:
        left, bottom = (round((at + margin) * scale) for at in (x - width / 2, y - height / 2))
        rows, columns = max(round(height * scale), 1), max(round(width * scale), 1)
        image[max(bottom, 0) : bottom + rows, max(left, 0) : left + columns] = colour

    rack = layout.aisle_pitch * 0.3
    x = layout.x + (2 * layout.side - 3) * layout.aisle_pitch / 3
    height = min(layout.position_pitch, layout.end_gap * 1.5) * 0.9
    shown = _faces(layout, state.occupant)
    for slot in range(0, layout.n_slots, layout.levels):
        hue = colorsys.hsv_to_rgb(shown[slot] * 0.618034 % 1, 0.55, 0.92)
        colour = _FREE if shown[slot] == EMPTY else tuple(round(255 * part) for part in hue)
        box(x[slot], layout.y[slot], rack, height, colour)
    pen = 2 / scale
    for (ax, ay), (bx, by) in pairwise(tour.path):
        box((ax + bx) / 2, (ay + by) / 2, abs(bx - ax) + pen, abs(by - ay) + pen, _INK)
    box(*layout.exit_xy, 7 * pen, 7 * pen, _EXIT)
    box(*layout.entrance_xy, 5 * pen, 5 * pen, _ENTRANCE)
    return image[::-1].copy()


def as_text(state: State, total_m: float) -> str:
    """A letter for each SKU (they repeat after 62), a dot for a free slot, I and O for the doors."""
    layout, rows = state.layout, state.layout.positions + 1
    grid = np.full((rows * layout.blocks + 1, 3 * layout.aisles), " ")
    shown = _faces(layout, state.occupant)
    symbols = np.where(shown == EMPTY, ".", np.array(list(_SYMBOLS))[shown % len(_SYMBOLS)])
    grid[layout.position + layout.block - 1, 3 * layout.aisle + 2 * layout.side - 5] = symbols
    for symbol, (aisle, end) in (("O", layout.exit), ("I", layout.entrance)):
        grid[0 if end == "front" else -1, 3 * aisle - 2] = symbol
    arrival = "done" if state.sku == EMPTY else f"SKU {state.catalogue.ids[state.sku]} arrives"
    title = f"step {state.step}, {state.orders_picked} orders picked, {total_m:.1f} m: {arrival}"
    return "\n".join([title, *("".join(row).rstrip() for row in grid[::-1])]) + "\n"
