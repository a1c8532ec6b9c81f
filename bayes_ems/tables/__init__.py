"""Any file or frame to columns and times, and tables back to files. Nothing here is about ambulances."""
