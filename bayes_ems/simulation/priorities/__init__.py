"""The queue with priorities, a reserve and travel, which gives response times."""
