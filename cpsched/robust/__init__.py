"""Plans that cost least once the month departs from them: `solve --robust`."""
