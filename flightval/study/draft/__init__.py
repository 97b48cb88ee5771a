"""Drafting a study from the user's own files."""
