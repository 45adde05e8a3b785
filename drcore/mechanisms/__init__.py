"""Three mechanisms beside the baseline game: a quick model of gaming, and two ways out of it."""
