"""Probability models and surrogates. They know `fit` and `sample` or `predict`, and nothing of optimization."""
