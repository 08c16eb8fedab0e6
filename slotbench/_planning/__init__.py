"""Planning a slotting and a move list from a warehouse's own files."""
