"""From a scenario and a seed, through arrivals and picks, to metres."""
