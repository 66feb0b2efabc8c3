"""Allocators for several mobiles, and the schedulers that give each block to one of them."""
