"""The branch-and-bound loop, with its store, workers, scheduler and checkpoints."""
