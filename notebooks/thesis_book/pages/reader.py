"""Whether a person is running the notebook, or a program such as papermill or nbval."""

from IPython import get_ipython


def is_interactive() -> bool:
    """A front end such as JupyterLab offers to answer `input()`. papermill and nbval do not."""
    kernel = getattr(get_ipython(), "kernel", None)
    return bool(kernel and kernel.get_parent().get("content", {}).get("allow_stdin"))
