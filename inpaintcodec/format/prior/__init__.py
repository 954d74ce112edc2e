"""The learned filter that follows the inpainting solve."""
