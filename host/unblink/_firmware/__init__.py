"""Signed firmware: keys, images, a board's first flash, and updates."""
