"""What fills the gaps between the stored points."""
