"""Appendix C: readings of what the 2008 program did where it seems to part from its thesis."""
