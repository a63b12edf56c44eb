"""Checks too long for the tests. Each script writes a table to reports/."""
