"""The local web app. The server keeps files and shows pages, and a second process does the work."""
