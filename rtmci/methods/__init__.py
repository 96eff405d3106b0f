"""A folder for each method: its features, its recipe and the analysis that its report shows."""
