"""Drawing the warehouse without a display: as pixels, and as text. The front is at the bottom."""

from colorsys import hsv_to_rgb
from functools import lru_cache
from itertools import pairwise, product
from string import ascii_letters, digits
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from slotbench._base.arrays import EMPTY, FloatArray, IntArray
from slotbench._routing.router import Tour
from slotbench._simulation.state import State
from slotbench._warehouse.any_layout import AnyLayout
from slotbench._warehouse.layout import Layout

_FLOOR, _FREE, _INK = (255, 255, 255), (228, 230, 234), (20, 20, 20)
_WALKWAY, _ENTRANCE, _EXIT = (240, 241, 244), (0, 150, 70), (200, 40, 40)
_SYMBOLS = ascii_letters.swapcase() + digits
_PIXELS = 720  # along the longer side, or more where slots would vanish
_MAX_CELLS = 200  # of a floor as text, each way


def _shown(state: State) -> IntArray:
    """Return the SKU to draw for each face, which is a stack of slots seen from above, or EMPTY."""
    drawing = state.layout.drawing
    shown = np.full(len(drawing.centres), EMPTY)
    np.maximum.at(shown, drawing.face, state.occupant)
    return shown


class _Canvas(NamedTuple):
    face: IntArray  # (rows, columns) the face that each pixel shows; -1 is floor, -2 walkway
    origin: FloatArray
    scale: float  # pixels per metre

    def pixels(self, points: ArrayLike, radius: int) -> tuple[IntArray, IntArray]:
        """Return the rows and columns of a square around each point."""
        centres = np.round((np.reshape(points, (-1, 2)) - self.origin) * self.scale).astype(int)
        square = np.indices((2 * radius,) * 2).reshape(2, -1).T - radius
        x, y = (centres[:, None] + square).reshape(-1, 2).T
        return y.clip(0, len(self.face) - 1), x.clip(0, self.face.shape[1] - 1)

    def line(self, start: ArrayLike, end: ArrayLike) -> tuple[IntArray, IntArray]:
        count = int(np.abs(np.subtract(end, start)).max() * self.scale) + 2
        return self.pixels(np.linspace(start, end, count), 1)  # type: ignore[arg-type]


@lru_cache(maxsize=4)
def _canvas(layout: AnyLayout) -> _Canvas:
    drawing = layout.drawing
    (low, high), thinnest = drawing.bounds, 2 * np.linalg.norm(drawing.halves[0], axis=1).min()
    margin = max((high - low).max() / 50, thinnest)
    extent = high - low + 2 * margin
    scale = max(_PIXELS / extent.max(), min(2.5 / thinnest, 4 * _PIXELS / extent.max()))
    shape = np.ceil(extent[::-1] * scale).astype(int)
    canvas = _Canvas(np.full(shape, -1), low - margin, float(scale))
    for line in drawing.walkways:
        canvas.face[canvas.line(line[:2], line[2:])] = -2
    steps = [np.linspace(-1, 1, int(4 * scale * np.hypot(*half)) + 2) for half in drawing.halves[0]]
    for along, across in product(*steps):
        points = drawing.centres + (along, across) @ drawing.halves
        x, y = ((points - canvas.origin) * scale).astype(int).T
        canvas.face[y, x] = np.arange(len(points))
    return canvas


def as_pixels(state: State, tour: Tour) -> NDArray[np.uint8]:
    """Draw the slots coloured by SKU, the tour black, the entrance green and the exit red."""
    layout, canvas = state.layout, _canvas(state.layout)
    colours = [
        _FREE if sku == EMPTY else np.multiply(255, hsv_to_rgb(sku * 0.618034 % 1, 0.55, 0.92))
        for sku in _shown(state).tolist()
    ]
    image = np.round([*colours, _WALKWAY, _FLOOR]).astype(np.uint8)[canvas.face]
    for start, end in pairwise(tour.path):
        image[canvas.line(start, end)] = _INK
    image[canvas.pixels(layout.exit_xy, 7)] = _EXIT
    image[canvas.pixels(layout.entrance_xy, 5)] = _ENTRANCE
    return image[::-1].copy()


def as_text(state: State, total_m: float) -> str:
    """Draw a symbol for each SKU (62 in all), a dot for a free slot, and I and O for the doors."""
    shown, (rows, columns) = _shown(state), _cells(state.layout)
    symbols = np.where(shown == EMPTY, ".", np.array(list(_SYMBOLS))[shown % len(_SYMBOLS)])
    back = isinstance(state.layout, Layout) and rows[-2:].max() < rows.max()  # its cross aisle
    grid = np.full((rows.max() + 1 + back, columns.max() + 1), " ")
    grid[rows[:-2], columns[:-2]] = symbols
    grid[rows[-2:], columns[-2:]] = "O", "I"
    arrival = "done" if state.sku == EMPTY else f"SKU {state.catalogue.ids[state.sku]} arrives"
    title = f"step {state.step}, {state.orders_picked} orders picked, {total_m:.1f} m: {arrival}"
    return "\n".join([title, *("".join(row).rstrip() for row in grid[::-1])]) + "\n"


def _cells(layout: AnyLayout) -> IntArray:
    """Return the text rows and columns of the faces, followed by the exit and the entrance."""
    drawing = layout.drawing
    if isinstance(layout, Layout):
        last = (layout.positions + 1) * layout.blocks
        own = np.unique(drawing.face, return_index=True)[1]
        faces = layout.position + layout.block - 1, 3 * layout.aisle + 2 * layout.side - 5
        doors = [(last * (end == "back"), 3 * at - 2) for at, end in (layout.exit, layout.entrance)]
        return np.hstack((np.array(faces)[:, own], np.transpose(doors)))
    points = np.vstack((drawing.centres, layout.exit_xy, layout.entrance_xy))
    sides = 2 * np.linalg.norm(drawing.halves[0], axis=1)
    cell = np.maximum(sides.min() / 0.92, np.ptp(points, axis=0) / _MAX_CELLS)
    return np.round((points - points.min(axis=0)) / cell).astype(int).T[::-1]
