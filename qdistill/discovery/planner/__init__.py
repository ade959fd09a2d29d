"""The searches behind `plan`."""
