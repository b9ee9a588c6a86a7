"""Best policies, and decisions on an uncertain diagnosis."""
