"""What users hold, and the workflows that join the steps."""
