"""The top command, which gathers the others."""

import click

from inpaintcodec import __version__
from inpaintcodec.cli import flags
from inpaintcodec.cli.compare import compare
from inpaintcodec.cli.console import PROGRAM
from inpaintcodec.cli.decode import decode, verify
from inpaintcodec.cli.encode import encode
from inpaintcodec.cli.info import info
from inpaintcodec.cli.inpaint import inpaint
from inpaintcodec.cli.view import view
from inpaintcodec.cli.warm_up import warm_up


@flags.command(
    'eval "$(inpaintcodec completion bash)"    # in ~/.bashrc',
    "inpaintcodec completion fish > ~/.config/fish/completions/inpaintcodec.fish",
)
@click.argument("shell", type=click.Choice(["bash", "zsh", "fish"]))
def completion(shell: str) -> None:
    """Print the script that completes commands and flags in a shell."""
    from click.shell_completion import get_completion_class

    completer = get_completion_class(shell)
    assert completer
    click.echo(completer(commands, {}, PROGRAM, "_INPAINTCODEC_COMPLETE").source())


@click.group(
    cls=flags.Group,
    commands=[encode, decode, view, info, verify, compare, inpaint, warm_up, completion],
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
    examples=[
        "inpaintcodec encode photo.png                  # writes photo.ipc",
        "inpaintcodec encode photo.png --size 20k -o small.ipc",
        "inpaintcodec decode small.ipc                  # writes small.png",
        "inpaintcodec encode -r photos --output-dir packed",
    ],
)
@click.version_option(__version__, "-V", "--version", message="%(prog)s %(version)s")
def commands() -> None:
    """Compress pictures by storing a few pixels and inpainting the rest.

    The exit code is 0 if every file succeeded, 1 if any failed, 2 for misuse and 130 after Ctrl-C.
    """
