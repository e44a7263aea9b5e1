"""What only the notebooks and `reproduce` need."""
