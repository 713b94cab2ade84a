"""Sends a signed image to a headset, and sees its trial through."""
