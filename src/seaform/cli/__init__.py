"""The `seaform` command. It parses, calls the library and prints; JAX loads only once needed."""

from seaform.cli.app import main

__all__ = ["main"]
