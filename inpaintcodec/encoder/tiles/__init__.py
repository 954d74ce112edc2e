"""Large pictures as tiles, which are encoded side by side in little memory."""
