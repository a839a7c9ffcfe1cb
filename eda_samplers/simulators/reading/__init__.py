"""Reads results from what a simulator prints or writes. What is in doubt is refused, and never guessed."""
