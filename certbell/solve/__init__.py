"""The provers: floating point, solvers and heuristics. Nothing here is trusted."""
