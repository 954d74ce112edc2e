"""Signed, wide and floating-point samples, mapped to the pictures that the coders take."""
