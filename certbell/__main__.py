"""`python -m certbell`."""

import sys

from certbell.cli.main import main

if __name__ == "__main__":
    sys.exit(main())
