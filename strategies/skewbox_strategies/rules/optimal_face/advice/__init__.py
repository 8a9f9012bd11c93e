"""HiGHS, which proposes bases and duals."""
