"""What a result holds: its groups, its attributes and its findings."""
