"""How pickers walk: routers turn slots into tours."""
