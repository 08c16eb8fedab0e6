"""Routers, which turn a set of slots into a tour, and the grouping of orders into batches."""
