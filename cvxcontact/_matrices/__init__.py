"""The public types, and what can be measured on them."""
