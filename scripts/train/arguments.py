"""The flags and the PyTorch set-up that both trainers share."""

import argparse

import torch


def parse_and_seed(parser: argparse.ArgumentParser) -> argparse.Namespace:
    """Add ``--seed`` and ``--threads``, parse the command line, and apply both."""
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--threads", type=int, default=2)
    arguments = parser.parse_args()
    torch.manual_seed(arguments.seed)
    torch.set_num_threads(arguments.threads)
    torch.set_flush_denormal(True)
    return arguments
