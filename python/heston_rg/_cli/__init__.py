"""The command line. Installed `heston-rg` scripts import `main` from here."""

from .command import main

__all__ = ["main"]
