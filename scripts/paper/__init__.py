"""The experiments of Le Gia and Mhaskar, for reproduce_paper.py."""
