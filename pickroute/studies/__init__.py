"""Ready-made experiments: reproductions of published papers, and a study for choosing a layout."""
