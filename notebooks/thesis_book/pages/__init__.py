"""How a notebook reads its parameters, and shows and saves its results."""
