"""Telling the leaderboard's seeds from those for training."""

from slotbench._simulation.scenario import FIRST_TRAINING_SEED, _TestSeed


def is_test_seed(seed: int) -> bool:
    """For a source of orders that holds some back: whether this seed is to get the test orders.

    Seeds below 1,000 are, and so is any that is being ranked on. Ask with the seed as it was
    given, since arithmetic on it loses the mark.
    """
    return seed < FIRST_TRAINING_SEED or isinstance(seed, _TestSeed)
