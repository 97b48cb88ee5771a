"""Series to files, a block of rows at a time."""
