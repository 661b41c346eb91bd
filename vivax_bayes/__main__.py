"""``python -m vivax_bayes`` is the ``vivax-bayes`` command."""

from vivax_bayes.cli import main

if __name__ == "__main__":
    raise SystemExit(main())
