"""An image codec that stores a few pixels and rebuilds the rest by solving a PDE."""
