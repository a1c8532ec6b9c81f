"""What a run is told, and its file. The commands share these groups, so heavy imports wait in methods."""
