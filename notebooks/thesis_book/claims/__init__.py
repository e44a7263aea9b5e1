"""What the thesis claims, the runs that test it, and the rules that judge it."""
