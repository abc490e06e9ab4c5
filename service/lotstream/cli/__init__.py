"""The commands. Each module has `arguments(parser)` and `main(args, settings)`."""
