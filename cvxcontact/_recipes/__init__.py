"""Short recipes over the model."""
