"""Readers of the files that users bring: scenarios, rectifier tables and channel traces."""
