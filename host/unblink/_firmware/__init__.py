"""Signed firmware: keys, images and a board's first flash."""
