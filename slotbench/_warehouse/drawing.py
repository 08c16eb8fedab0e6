"""The shapes from which a layout is drawn."""

from typing import NamedTuple

import numpy as np

from slotbench._base.arrays import FloatArray, IntArray


class Drawing(NamedTuple):
    """The shapes that show a layout from above.

    A face is the rectangle shared by all the slots that lie above one another.
    """

    face: IntArray  # (slots,) the index of each slot's face
    centres: FloatArray  # (faces, 2)
    halves: (
        FloatArray  # (faces, 2, 2) vectors from the centre to an edge: along the aisle, across it
    )
    walkways: FloatArray  # (lines, 4) x1, y1, x2, y2

    @property
    def outlines(self) -> FloatArray:  # (faces, 4, 2)
        """The four corners of each face, in order round its edge."""
        return self.centres[:, None] + np.array([[-1, -1], [1, -1], [1, 1], [-1, 1]]) @ self.halves

    @property
    def bounds(self) -> FloatArray:  # (2, 2)
        """The minimum x and y, and the maximum x and y, of all faces and walkways."""
        points = np.vstack((self.outlines.reshape(-1, 2), self.walkways.reshape(-1, 2)))
        return np.array([points.min(axis=0), points.max(axis=0)])
