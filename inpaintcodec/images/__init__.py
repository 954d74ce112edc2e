"""Image files, colour and metadata."""
