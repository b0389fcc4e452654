"""Parts of the sphere: outlines and sets of cells, and integrals over them."""
