"""Reeling a subsatellite in, its wobble on the way, and what follows if the reel jams."""
