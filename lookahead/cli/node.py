"""`lookahead node`."""

from importlib.resources import files


def node() -> None:
    """Print a commented node file, to edit and then pass as --node.

    Example: lookahead node > node.toml
    """
    print(files("lookahead.nodes").joinpath("example.toml").read_text("utf-8"), end="")
