"""Reads and writes CSV and xlsx sheets."""
