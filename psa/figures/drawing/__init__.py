"""From a Matplotlib figure to its files: the layout, the rendering, and the band of its title."""
