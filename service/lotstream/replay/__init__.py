"""Plans a file with the daemon's planner, once or under every rule."""
