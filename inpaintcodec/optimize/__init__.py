"""Algorithms that choose the mask and the grey values. Decoding never imports them."""
