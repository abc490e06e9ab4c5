"""The checks that an event must pass before it is planned."""
