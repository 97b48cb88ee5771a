"""A tether that swings or spins in the orbit plane, after J. R. Ellis."""
