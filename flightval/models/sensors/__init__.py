"""Sensor models: what an instrument would record of a simulated flight."""
