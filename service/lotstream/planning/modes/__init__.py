"""The ways in which demand becomes orders. Each is a `Mode`: a class that owns its state."""
