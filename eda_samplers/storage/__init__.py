"""A record to and from a file or a pickle."""
