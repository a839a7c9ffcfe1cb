"""Numbers in sentences."""


def counted(count: int, singular: str, plural: str | None = None) -> str:
    """Such as "1 result" and "2 results"."""
    return f"{count} {singular if count == 1 else plural or singular + 's'}"
