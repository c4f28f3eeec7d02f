"""What several built-in policies have in common."""
