"""Evolutionary strategies: a population with CMA's adaptation, mutations, and coordinate search."""
