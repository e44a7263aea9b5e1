"""Searches that exploit linear outputs and integer variables."""
