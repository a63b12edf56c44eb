"""The linear algebra of choosing measurements."""
