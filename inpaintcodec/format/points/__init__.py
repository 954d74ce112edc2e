"""The entropy coders of the stored points: where they are, and their values."""
