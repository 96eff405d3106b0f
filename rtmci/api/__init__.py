"""The Python API. ``rtmci`` itself gives its names, and the commands call the same functions."""
