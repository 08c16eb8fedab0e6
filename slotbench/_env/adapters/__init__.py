"""Wrappers and adapters between the environments, learning libraries and the leaderboard."""
