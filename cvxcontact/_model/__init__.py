"""The model of a stratified matrix: its conditions, its objectives, and the range of homophily."""
