"""The runs that several notebooks need: the thesis's experiment, and the reader's additions."""
