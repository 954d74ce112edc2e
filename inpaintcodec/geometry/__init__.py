"""Neighbours and cells. Their order and ties are frozen by the format, as ``format`` is."""
