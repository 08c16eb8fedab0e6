"""Runs first in each process that a test starts, since conftest.py puts this folder on PYTHONPATH.

Those processes are short, and would spend a fifth of their time searching the libraries for garbage.
"""

import atexit
import gc

gc.set_threshold(100_000)
atexit.register(gc.freeze)
