"""From masks and values to a file: what the exchange and the paper's route share."""
