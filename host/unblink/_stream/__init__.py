"""The stream of blocks that every device gives and every sink takes. Nothing here does I/O."""
