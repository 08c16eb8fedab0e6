"""From a table to orders: order lines, baskets or a matrix."""
