"""The tables and figures of Scala and Lupo, arXiv:2608.26407, with proofs."""
