"""The jobs of an `Expansion`, each as a class that it inherits."""
