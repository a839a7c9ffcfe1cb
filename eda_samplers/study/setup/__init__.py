"""Describes a run, from flags, a space file and a sheet, and starts or changes it."""
