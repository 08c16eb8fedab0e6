"""The papers' own protocols, rerun and judged."""
