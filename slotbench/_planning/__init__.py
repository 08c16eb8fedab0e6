"""From a warehouse's own files to a plan and a move list."""
