"""The libraries that only the bench needs."""

INSTALL = "pip install 'unblink[bench]'"


def missing_library(error: ImportError) -> str:
    return f"needs {(error.name or 'a library').split('.')[0]}, which comes with: {INSTALL}"
