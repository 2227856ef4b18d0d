"""The record that a result keeps of how it was made."""
