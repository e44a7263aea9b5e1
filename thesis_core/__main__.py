"""`python -m thesis_core reproduce`."""

import sys

if __name__ == "__main__":
    # With JupyterLab installed, nbformat's validator would spend two seconds on this unused parser.
    sys.modules.setdefault("rfc3987_syntax", None)  # type: ignore[arg-type]

from thesis_book.reproducing.command_line import main

if __name__ == "__main__":
    sys.exit(main())
