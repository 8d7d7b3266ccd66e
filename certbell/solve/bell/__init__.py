"""Provers for Bell inequalities: the NPA relaxation from one side, a see-saw from the other."""
