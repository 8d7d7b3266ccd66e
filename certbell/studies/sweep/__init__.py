"""Certifying every case of a grid."""
