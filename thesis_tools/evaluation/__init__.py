"""What `minimize` adds to the core's evaluator: logs, batches, time limits and more."""
