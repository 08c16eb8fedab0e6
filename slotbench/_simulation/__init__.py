"""Scenarios, stock rules, the base classes of policies, and the simulator that scores them."""
