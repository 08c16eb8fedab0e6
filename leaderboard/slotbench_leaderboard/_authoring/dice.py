"""Noticing draws from the generators that a whole process shares."""

import random
import sys
from importlib import import_module
from typing import Any

import numpy as np

_numba = import_module("numba._helperlib")
_JUST_SEEDED = 624  # the position of a Mersenne Twister that has given no number yet


class GlobalGenerators:
    """Seeds them, and then tells of a draw. Seeding again is none: loading a model may do that."""

    def __init__(self) -> None:
        self._compiled = _numba.rnd_get_np_state_ptr(), _numba.rnd_get_py_state_ptr()
        self._torch_state: Any = None
        random.seed(0)
        np.random.seed(0)  # noqa: NPY002
        for generator in self._compiled:
            _numba.rnd_seed(generator, 0)

    def watch_torch(self) -> None:
        if torch := sys.modules.get("torch"):
            self._torch_state = torch.get_rng_state()

    def drawn_from(self) -> str | None:
        """The name of a generator that has been drawn from."""
        of_numpy: Any = np.random.get_state()  # noqa: NPY002
        positions = [("random", random.getstate()[1][-1]), ("numpy.random", of_numpy[2])]
        positions += [("numba", _numba.rnd_get_state(each)[0]) for each in self._compiled]
        before = self._torch_state
        if before is not None and not before.equal(sys.modules["torch"].get_rng_state()):
            return "torch"
        return next((name for name, position in positions if position != _JUST_SEEDED), None)
