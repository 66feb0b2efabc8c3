"""The parts that all policies use: the energy budget, the rate selector and the outer loop."""
