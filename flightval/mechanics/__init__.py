"""Equations of motion and their integration, on bare SI floats."""
