"""From a file to pixels. It never imports ``encoder`` or ``optimize``."""
