"""The wire: pydantic models of every message, and the way between JSON and planning's values."""
