"""What is to be run, checked and described before anything is evaluated."""
