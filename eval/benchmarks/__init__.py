"""The benchmark: fixed tasks, stored baselines, and a score that others can repeat."""
