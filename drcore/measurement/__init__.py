"""What can be worked out from meters alone, with no modelled customer."""
