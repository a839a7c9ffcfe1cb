"""The SciPy adapter."""
