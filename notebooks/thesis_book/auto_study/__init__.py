"""The study of our own method `auto`: its peers, its parts and its test problems."""
