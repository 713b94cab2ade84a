"""What goes wrong, in the classes that decide the command line's exit status."""


class UnblinkError(Exception):
    """A failure whose message, one line, names the cause."""


class InputError(UnblinkError, ValueError):
    """A file, option or argument cannot be used."""


class UnblinkWarning(UserWarning):
    """The result stands, but something about the input limits it."""
