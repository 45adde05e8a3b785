"""One household under one design: plan, play every behaviour, and measure."""
