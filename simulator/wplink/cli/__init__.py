"""The `wplink` command: parse, call, print. Results go to stdout; progress and warnings go to stderr."""

from wplink.cli.commands import app
from wplink.cli.console import plain_messages


def main() -> None:
    with plain_messages():
        app(prog_name="wplink")
