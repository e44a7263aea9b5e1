"""The notebooks' half of `make test`: python tests/validate_notebooks.py [06 B ...]

It reruns them at full scale under nbval. Where the platform's arithmetic is the committed one,
every text output and table must be the same. Elsewhere their statistical assertions must hold.
"""

import subprocess
import sys
import tempfile
from pathlib import Path

from thesis_book.pages.parameters import COMMITTED
from thesis_book.reproducing import arithmetic
from thesis_book.reproducing.command_line import choose_notebooks
from thesis_book.reproducing.compare import differences
from thesis_book.reproducing.notebooks import output_folder
from thesis_book.reproducing.reproduce import longest_first, notebook_environment


def validate(notebooks, committed, unlike):
    """Return an exit code. `unlike` lists the parts of the arithmetic that differ here."""
    with tempfile.TemporaryDirectory() as scratch:
        fresh = Path(scratch) / "figures"
        command = [sys.executable, "-m", "pytest", "-q", "--nbval-lax" if unlike else "--nbval"]
        command += ["--nbval-current-env", "--nbval-cell-timeout", "1200"]
        command += ["--nbval-kernel-startup-timeout", "300"]
        if len(notebooks) > 1:
            command += ["-n", "2", "--dist", "loadfile", "--no-loadscope-reorder"]
        environment = notebook_environment(Path(scratch), fresh)
        code = subprocess.run([*command, *longest_first(notebooks)], env=environment).returncode
        folders = [output_folder(path) for path in notebooks]
        found = [] if unlike else table_differences(committed, fresh, folders)
    for difference in found:
        print(difference)
    verdict = "FAILED" if code or found else "passed"
    if unlike:
        print(
            f"The notebooks {verdict} the STATISTICAL check, by their own assertions. No output "
            f"was compared, as figures/{arithmetic.FILE_NAME} differs here in: {', '.join(unlike)}."
        )
    else:
        print(f"The notebooks {verdict} the EXACT check of their text outputs and tables.")
    return code or int(bool(found))


def table_differences(committed, fresh, folders):
    found = differences(committed, fresh, folders, tolerance=0)
    for new in (path for folder in folders for path in sorted(fresh.glob(f"{folder}/*.tex"))):
        old = committed / new.relative_to(fresh)
        if not old.exists() or old.read_text("utf-8") != new.read_text("utf-8"):
            found.append(f"{new.parent.name}/{new.name}: differs from the committed table")
    return found


if __name__ == "__main__":
    unlike = arithmetic.unlike_the_committed(arithmetic.probe())
    sys.exit(validate(choose_notebooks(sys.argv[1:]), COMMITTED / "figures", unlike))
