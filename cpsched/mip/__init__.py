"""The time-indexed resource-task network of the thesis. It shares no rule logic with the rest."""
