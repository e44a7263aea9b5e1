"""The search for functions whose repeated calls differ."""
