"""What can be asked of a model. Each measure gives a formula and numbers."""
