"""`python -m gnuradio.issac` is the `issac` command, with the interpreter of your choice."""

import sys

from .cli import main

if __name__ == "__main__":
    sys.exit(main())
