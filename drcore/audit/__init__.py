"""What needs a modelled customer: playing a design, and adding up what happened."""
