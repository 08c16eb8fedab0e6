"""The four hooks, and finding what plugins register through them."""
