"""The `wplink` command: parse, call, print. Results go to stdout; progress and warnings go to stderr."""

import gc

from wplink.cli.commands import app
from wplink.cli.console import plain_messages


def main() -> None:
    """Run the command line, and exit with its status."""
    young, middle, old = gc.get_threshold()
    gc.set_threshold(young, middle, 30 * old)  # searching the libraries for garbage as they load takes 0.3 s
    try:
        with plain_messages():
            app(prog_name="wplink")
    finally:
        gc.set_threshold(young, middle, old)
