"""The named constructions of Scala and Lupo, arXiv:2608.26407. docs/protocols.md derives them."""
