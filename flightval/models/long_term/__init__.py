"""The orbit, libration and stretch of a tethered pair over months, after Lanoix (1999)."""
