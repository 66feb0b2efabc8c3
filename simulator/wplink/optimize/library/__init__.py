"""The functions of `wplink.optimize` for one link. They check their arguments, call a solver, and return a design."""
