"""The `edges` model: cracks, the diffusion between them, and their coders."""
