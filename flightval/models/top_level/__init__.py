"""The top-level model: two bodies on a flexible tether, with the fewest assumptions."""
