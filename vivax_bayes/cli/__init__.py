"""The ``vivax-bayes`` command: argument parsing and printing only.

Commands reach the library through the lazy package namespace, so ``--help`` imports nothing heavy.
"""

from vivax_bayes.cli.app import main

__all__ = ["main"]
