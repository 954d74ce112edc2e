"""One reader for each family of picture files. Each has ``read(stream, request) -> Raster``."""
