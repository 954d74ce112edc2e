"""The container and the entropy coders."""
