"""The base environment, `PutAway-v0`, whose action is any free slot."""
