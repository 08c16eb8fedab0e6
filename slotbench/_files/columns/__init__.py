"""What each column of a table is for. `choice` explains how that is decided."""
