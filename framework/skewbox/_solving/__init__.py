"""From a model and a configuration, through the engine, to a result."""
