"""SEIR in each local body of Kerala, joined by commuting (the covidsim.in model)."""
