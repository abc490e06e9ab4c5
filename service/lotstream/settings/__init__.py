"""Settings: their model, where they come from, and the planning policy that they make."""
