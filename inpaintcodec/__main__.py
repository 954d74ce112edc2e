"""``python -m inpaintcodec`` is the ``inpaintcodec`` command."""

from inpaintcodec.cli import main

if __name__ == "__main__":
    main()
