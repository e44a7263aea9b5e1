"""The command `reproduce`, which runs the notebooks and checks what they write."""
