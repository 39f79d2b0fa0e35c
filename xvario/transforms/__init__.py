"""From values to other values, or to their summary."""
