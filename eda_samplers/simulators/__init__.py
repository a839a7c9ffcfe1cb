"""Runs an outside program for each point, and reads its results."""
