"""papermill's command line, as `reproduce` starts it for each notebook."""

import os
import sys
import threading
import time

SECONDS_BETWEEN_LOOKS = 0.2


def exit_with(parent: int) -> None:
    """End when `reproduce` is killed. The kernel follows, which frees a store for the next try."""
    while os.getppid() == parent:
        time.sleep(SECONDS_BETWEEN_LOOKS)
    os._exit(1)


if __name__ == "__main__":
    threading.Thread(target=exit_with, args=[os.getppid()], daemon=True).start()
    # The slow import that `thesis_core/__main__.py` also skips.
    sys.modules["rfc3987_syntax"] = None  # type: ignore[assignment]
    from papermill.cli import papermill

    papermill()
