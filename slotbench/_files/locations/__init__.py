"""Locations and slottings: layout files, location codes, and which SKU is where."""
