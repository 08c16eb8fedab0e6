"""The distinction between test seeds and training seeds."""

from slotbench._simulation.books import FIRST_TRAINING_SEED, _TestSeed


def is_test_seed(seed: int) -> bool:
    """Return whether a source of orders should give its held-back test orders for this seed.

    That is so for seeds below 1,000, and for any seed of an instance built with `test=True`, as
    those of the leaderboard are. Pass `seed` exactly as the source received it, since arithmetic on
    it removes the mark of a test seed.
    """
    return seed < FIRST_TRAINING_SEED or isinstance(seed, _TestSeed)
