"""The files on disk: a log has a row an evaluation, and a store has a row a run."""
