"""The methods of the NIST Consensus Builder and Decision Tree, without Markov chains."""
