"""Puts eye samples from another clock on the EEG's. `placing.align` is the way in."""
