"""What signals are and how they relate, for any part: names, units, bands, lag and leak."""
