"""Why a library could not read a file, in words for users."""

import struct

# These speak of the library's own code, and not of the file.
_INTERNAL = (
    *(TypeError, LookupError, AttributeError, AssertionError, NameError, ArithmeticError),
    *(StopIteration, UnicodeError, struct.error),
)
_INTERNAL_WORDS = (
    "broadcast",
    "handle",
    "reshape",
    "literal",
    "unpack",
    "could not convert",
    "array",
    "buffer",
)


def library_reason(error: Exception) -> str:
    if isinstance(error, OSError) and error.strerror:
        return error.strerror + (f" ({error.filename})" if error.filename else "")
    reason = " ".join(str(error).split())[:300]
    if not reason or isinstance(error, _INTERNAL) or any(w in reason for w in _INTERNAL_WORDS):
        return "it is damaged, or not in the format that its name suggests"
    return reason
