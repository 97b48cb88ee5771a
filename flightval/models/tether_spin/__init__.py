"""Two bodies that spin about the line of their tether, after G. Tyc."""
