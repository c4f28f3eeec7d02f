"""The user's own code: which modules it is, where they are imported from, and what they say."""
