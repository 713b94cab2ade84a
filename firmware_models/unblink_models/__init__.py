"""Models that the firmware is checked against. Private to Unblink: they follow the core."""
