"""Plans a file with `lotstream.Planner`, once or under every rule."""
