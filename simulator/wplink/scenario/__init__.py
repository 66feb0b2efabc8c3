"""Scenarios: their keys, their checks and their grids. Nothing here loads a heavy library."""
