"""Allocators that carry energy or packets from one block to the next."""
