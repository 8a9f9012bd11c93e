"""Pictures of a result. Only this package imports matplotlib."""
