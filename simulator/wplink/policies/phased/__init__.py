"""Allocators that build each block from several data phases."""
