"""Bayesian optimization: an initial design, then the maxima of an acquisition function."""
