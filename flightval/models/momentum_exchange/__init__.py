"""Motorised tethers that throw payloads, and spinning webs, after McKenzie (2010)."""
