"""Detecting draws from the global random generators of Python, NumPy, numba and PyTorch."""

import contextlib
import random
import sys
from importlib import import_module
from typing import Any

import numpy as np

_JUST_SEEDED = 624  # the position of a Mersenne Twister that has given no number yet


class GlobalGenerators:
    """Seeds the generators, and then detects draws. Seeding again, as loading a model may, is none.

    numba has no public way to read its generators. If its private one is gone, they are not checked.
    """

    def __init__(self) -> None:
        self._torch_state: Any = None
        self._numba_states: list[Any] = []
        random.seed(0)
        np.random.seed(0)  # noqa: NPY002
        with contextlib.suppress(ImportError, AttributeError):
            helpers = import_module("numba._helperlib")
            self._numba_state_of = helpers.rnd_get_state
            for state in (helpers.rnd_get_np_state_ptr(), helpers.rnd_get_py_state_ptr()):
                helpers.rnd_seed(state, 0)
                self._numba_states.append(state)

    def watch_torch(self) -> None:
        """Start to watch PyTorch's generator, if PyTorch has been imported."""
        if torch := sys.modules.get("torch"):
            self._torch_state = torch.get_rng_state()

    def drawn_from(self) -> str | None:
        """Return the name of a generator that has been drawn from, if there is one."""
        of_numpy: Any = np.random.get_state()  # noqa: NPY002
        positions = [("random", random.getstate()[1][-1]), ("numpy.random", of_numpy[2])]
        positions += [("numba", self._numba_state_of(each)[0]) for each in self._numba_states]
        before = self._torch_state
        if before is not None and not before.equal(sys.modules["torch"].get_rng_state()):
            return "torch"
        return next((name for name, position in positions if position != _JUST_SEEDED), None)
