"""Running a method once, or many times."""
