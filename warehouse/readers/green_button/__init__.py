"""Green Button (NAESB ESPI) XML: a feed of usage points, each with series of interval readings."""
