"""From names to stored runs: what to run, where, and what is already known."""
