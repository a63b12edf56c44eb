"""Timings against peers, in the same run. Each script writes a table to reports/."""
