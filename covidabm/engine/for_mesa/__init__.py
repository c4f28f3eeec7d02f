"""What makes a simulation answer to Mesa's idioms."""
