"""Charts, words and the HTML page."""
