"""The standard protocols of the literature on wireless power."""
