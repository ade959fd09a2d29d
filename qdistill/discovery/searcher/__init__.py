"""The parts of `search`: classes of codes, the sweep over them, annealing and long runs."""
