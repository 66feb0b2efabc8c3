"""Allocators for the paper's block with a known channel: one harvest phase, and then data."""
