"""What every stage is told: the program's days and seasons, who takes part, and a household."""
