"""Statistics, tables and plots, from the table of runs alone."""
