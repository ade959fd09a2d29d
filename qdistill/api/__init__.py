"""The public functions that take a protocol. Each converts its arguments in `arguments`."""
