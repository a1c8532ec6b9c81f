"""`run` and the demo: the checks, words and files that join the steps."""
