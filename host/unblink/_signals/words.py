"""Numbers of things, as they stand in a sentence."""


def counted(count: int, noun: str) -> str:
    """For a noun whose plural ends in s: "1 gap", "2 gaps"."""
    return f"{count} {noun}{'' if count == 1 else 's'}"
