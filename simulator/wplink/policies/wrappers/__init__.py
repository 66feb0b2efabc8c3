"""Wrappers: each takes any policy and is one. They predict the channel, set margins, and select rates and antennas."""
