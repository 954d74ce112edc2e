"""The ways to make a file, behind one interface."""
