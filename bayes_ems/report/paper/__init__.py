"""The figures, the words and the page of the paper's study."""
