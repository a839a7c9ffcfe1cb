"""The commands' arguments and help. They are kept apart from the commands, which are slow to import."""
