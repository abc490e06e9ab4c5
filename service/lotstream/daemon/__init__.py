"""The tasks of the daemon. An event goes one way: `link`, `inbox`, `engine`, `publisher`."""
