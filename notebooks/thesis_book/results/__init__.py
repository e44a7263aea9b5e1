"""The thesis's published numbers, our runs beside them, and the verdict on each."""
