"""Pictures. These modules load matplotlib, so others import them only when they draw."""
