"""One run, or a sweep on Dask, and their result files."""
