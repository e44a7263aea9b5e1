"""From a point down to a local minimum: SLSQP, its slopes, and steps onto the constraints."""
