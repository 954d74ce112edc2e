"""The encoding pipeline: mask search, rate control and quantisation."""
